"""Fast multi-dimensional graph linear canonical transforms.

Names load on first use, so importing the package costs nothing and does not load Numba.
"""

import importlib
from typing import TYPE_CHECKING

__version__ = "0.1.0"

_HOMES = {
    "_data.weather": "load_weather",
    "_graphs.factor": "Factor",
    "_graphs.families": "comet complete low_stretch_tree path ring",
    "_limits": "get_memory_limit set_memory_limit",
    "_transforms.complexity": "paper_multiplications planned_multiplications",
    "_transforms.definitions": "GFRFT GFT GLCT ChirpMultiply",
    "_transforms.oneshots": "chirp_multiply gfrft gft glct igfrft igft iglct",
    "_transforms.scaling": "graph_scale",
    "_transforms.transform": "Transform",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}

__all__ = [
    "ChirpMultiply",
    "Factor",
    "GFRFT",
    "GFT",
    "GLCT",
    "Transform",
    "chirp_multiply",
    "comet",
    "complete",
    "get_memory_limit",
    "gfrft",
    "gft",
    "glct",
    "graph_scale",
    "igfrft",
    "igft",
    "iglct",
    "load_weather",
    "low_stretch_tree",
    "paper_multiplications",
    "path",
    "planned_multiplications",
    "ring",
    "set_memory_limit",
]

if TYPE_CHECKING:
    from ._data.weather import load_weather
    from ._graphs.factor import Factor
    from ._graphs.families import comet, complete, low_stretch_tree, path, ring
    from ._limits import get_memory_limit, set_memory_limit
    from ._transforms.complexity import paper_multiplications, planned_multiplications
    from ._transforms.definitions import GFRFT, GFT, GLCT, ChirpMultiply
    from ._transforms.oneshots import chirp_multiply, gfrft, gft, glct, igfrft, igft, iglct
    from ._transforms.scaling import graph_scale
    from ._transforms.transform import Transform
else:

    def __getattr__(name: str) -> object:
        if name == "plotting":
            return importlib.import_module(".plotting", __name__)
        if name not in _HOME_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = value = getattr(importlib.import_module(f".{_HOME_OF[name]}", __name__), name)
        return value

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
