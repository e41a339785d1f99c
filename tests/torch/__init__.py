"""The PyTorch functions and layers."""
