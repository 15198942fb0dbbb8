"""Tuning a model on its forecasts."""
