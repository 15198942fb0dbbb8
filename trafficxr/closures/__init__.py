"""Closures: flow as a function of density."""
