"""Fast multi-dimensional graph linear canonical transforms.

Names load on first use, so importing the package costs nothing and does not load Numba.
"""

import importlib
from typing import TYPE_CHECKING

__version__ = "0.1.0"

_HOMES = {
    "_compression.compressed": "Compressed compress",
    "_compression.loading": "load_compressed",
    "_compression.metrics": "correlation nrms relative_error",
    "_compression.tuning": "Tuned tune",
    "_data.weather": "load_weather",
    "_files.graphs": "read_graph",
    "_files.signals": "Signal read_signal write_signal",
    "_graphs.factor": "Factor",
    "_graphs.families": "comet complete low_stretch_tree path ring",
    "_limits": "get_memory_limit set_memory_limit",
    "_transforms.complexity": "paper_multiplications planned_multiplications",
    "_transforms.definitions": "GFRFT GFT GLCT ChirpMultiply",
    "_transforms.laws": "additivity_nmse reversibility_nmse",
    "_transforms.oneshots": "chirp_multiply gfrft gft glct igfrft igft iglct",
    "_transforms.scaling": "graph_scale",
    "_transforms.transform": "Transform",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}

__all__ = [
    "GFRFT",
    "GFT",
    "GLCT",
    "ChirpMultiply",
    "Compressed",
    "Factor",
    "Signal",
    "Transform",
    "Tuned",
    "additivity_nmse",
    "chirp_multiply",
    "comet",
    "complete",
    "compress",
    "correlation",
    "get_memory_limit",
    "gfrft",
    "gft",
    "glct",
    "graph_scale",
    "igfrft",
    "igft",
    "iglct",
    "load_compressed",
    "load_weather",
    "low_stretch_tree",
    "nrms",
    "paper_multiplications",
    "path",
    "planned_multiplications",
    "read_graph",
    "read_signal",
    "relative_error",
    "reversibility_nmse",
    "ring",
    "set_memory_limit",
    "tune",
    "write_signal",
]

if TYPE_CHECKING:
    from ._compression.compressed import Compressed, compress
    from ._compression.loading import load_compressed
    from ._compression.metrics import correlation, nrms, relative_error
    from ._compression.tuning import Tuned, tune
    from ._data.weather import load_weather
    from ._files.graphs import read_graph
    from ._files.signals import Signal, read_signal, write_signal
    from ._graphs.factor import Factor
    from ._graphs.families import comet, complete, low_stretch_tree, path, ring
    from ._limits import get_memory_limit, set_memory_limit
    from ._transforms.complexity import paper_multiplications, planned_multiplications
    from ._transforms.definitions import GFRFT, GFT, GLCT, ChirpMultiply
    from ._transforms.laws import additivity_nmse, reversibility_nmse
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
