"""The transforms as differentiable PyTorch functions and layers. They need the `torch` extra."""

try:
    import torch as _  # noqa: F401
except ImportError as error:
    raise ImportError("fastglct.torch needs torch; install fastglct with its [torch] extra") from error

from ._functions import apply, frft, gfrft, glct, igfrft, iglct
from ._layers import GFRFTLayer, GLCTLayer

__all__ = ["GFRFTLayer", "GLCTLayer", "apply", "frft", "gfrft", "glct", "igfrft", "iglct"]
