"""The transforms against their definitions."""
