"""Models: closures, and the equation that they go into."""
