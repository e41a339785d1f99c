"""Pairing labels with vertices."""
