"""The plots, and the paper's experiments."""
