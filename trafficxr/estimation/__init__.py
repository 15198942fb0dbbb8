"""The whole road from detectors and probe vehicles, with its uncertainty."""
