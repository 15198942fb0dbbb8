"""Fitting closures to diagrams."""
