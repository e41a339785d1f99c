"""`scipy.fft` on this package's engine: ``import fastglct.fft as fft`` is the whole change.

It has every public name of the installed `scipy.fft`, and is also a backend for it. Importing it changes
nothing elsewhere.

Examples
--------
>>> import scipy.fft
>>> with scipy.fft.set_backend(fg.fft):
...     scipy.fft.dct([1.0, 1.0, 1.0, 1.0], norm="ortho").round(12) + 0
array([2., 0., 0., 0.])
"""

from typing import Any as _Any

import scipy.fft as _scipy

from ._functions import *  # noqa: F403
from ._functions import __all__ as _TRANSFORMS  # noqa: N812

__all__ = list(_scipy.__all__)
globals().update({name: getattr(_scipy, name) for name in __all__ if name not in _TRANSFORMS})

__ua_domain__ = "numpy.scipy.fft"
_BY_NAME = {name: globals()[name] for name in _TRANSFORMS}


def __ua_function__(method: _Any, arguments: tuple[_Any, ...], keywords: dict[str, _Any]) -> _Any:  # noqa: N807
    function = _BY_NAME.get(method.__name__)
    return NotImplemented if function is None else function(*arguments, **keywords)
