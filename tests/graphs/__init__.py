"""Factors and their bases."""
