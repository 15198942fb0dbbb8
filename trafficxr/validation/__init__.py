"""Comparing forecasts with what happened."""
