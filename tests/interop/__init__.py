"""Other libraries' arrays and operators."""
