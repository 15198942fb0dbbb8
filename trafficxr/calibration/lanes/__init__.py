"""Fitting a `LaneChoice`."""
