"""Density fields from trajectories and detectors."""
