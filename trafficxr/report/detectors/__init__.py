"""The analysis of detector files, and its report."""
