"""The compiled solver. Arrays go in and arrays come out."""
