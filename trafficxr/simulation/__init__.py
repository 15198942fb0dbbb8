"""Applying the solver to labelled fields."""
