"""Finding and measuring chirps."""
