"""Files of fixed detectors: each is read into a `Part`, and the parts into days."""
