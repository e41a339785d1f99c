"""Choosing routes, from sizes, types and kinds of step alone."""
