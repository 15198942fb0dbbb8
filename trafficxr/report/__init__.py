"""The whole analysis of a recording, and its report."""
