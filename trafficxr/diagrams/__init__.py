"""Fundamental diagrams."""
