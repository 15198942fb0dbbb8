"""Fixed detectors: reading them, their health, and the road that they measure."""
