"""The example data that ships with the package."""
