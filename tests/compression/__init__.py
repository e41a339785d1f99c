"""Compression, its bounds and its file format."""
