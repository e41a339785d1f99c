"""Applies one list of steps to each axis of an array. Knows nothing of graphs or of (a, b, c, d)."""
