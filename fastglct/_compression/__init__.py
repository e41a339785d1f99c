"""Lossy compression: keeping the largest coefficients, scoring, storing and tuning."""
