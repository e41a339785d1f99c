"""Fast multi-dimensional graph linear canonical transforms.

Names load on first use, so importing the package costs nothing and does not load Numba.
`__init__.pyi` lists them.
"""

import lazy_loader

__version__ = "0.1.0"

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name != "plotting"]
