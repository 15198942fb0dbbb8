"""Lane choice: traffic moves between rows, toward a balance and toward faster lanes.

Rows run from the right edge to the left. A row's *weight* is its density in balance
over the cross-section's mean density.
"""
