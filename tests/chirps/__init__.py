"""Estimating a chirp."""
