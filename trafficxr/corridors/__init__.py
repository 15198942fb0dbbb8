"""Corridors: what past days teach about a road, and its forecasts."""
