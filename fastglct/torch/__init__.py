"""The transforms as differentiable PyTorch functions and layers. They need the `torch` extra."""

from .._support import optional_import

optional_import("torch", "torch", "fastglct.torch")

from ._functions import apply, frft, gfrft, glct, igfrft, iglct  # noqa: E402
from ._layers import GFRFTLayer, GLCTLayer  # noqa: E402

__all__ = ["GFRFTLayer", "GLCTLayer", "apply", "frft", "gfrft", "glct", "igfrft", "iglct"]
