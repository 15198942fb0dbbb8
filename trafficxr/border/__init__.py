"""Where a Dataset is checked and brought to our units, once, as it enters a method."""
