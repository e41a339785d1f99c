"""Cutting passes into tasks, and running them on threads."""
