"""A road that changes: closed lanes, speed limits, ramps and an entrance.

Every model states a demand and a supply for each cell, and this package decides what
passes. So a bottleneck has the closure's capacity whatever the grid and the scheme.
"""
