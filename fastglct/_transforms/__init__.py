"""The definitions of the transforms, and the checks on their arguments."""
