"""From the command's options to a signal, its factors and a transform."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from .._files.dialect import TEXT_SUFFIXES
from .._files.graphs import read_graph
from .._files.signals import Signal, read_signal
from .._files.vertices import Vertices, integers
from .._graphs.factor import Factor
from .._graphs.families import FAMILIES
from .._storage.atomic import check_replaceable
from .._transforms.definitions import GFRFT, GFT, GLCT
from .._transforms.parameters import per_factor, read_params
from .._transforms.signals import graph_axes, resolve_axes
from .._transforms.transform import Transform


@dataclass(frozen=True)
class GraphSource:
    """One --graph: a family with its sizes, or a file and perhaps an array in it."""

    family: str | None = None
    sizes: tuple[int, ...] = ()
    path: Path | None = None
    array: str | None = None

    @classmethod
    def parse(cls, text: str) -> "GraphSource":
        name, _, rest = text.partition(":")
        family = re.sub("[_ ]", "-", name.lower())
        if Path(text).is_file():
            return cls(path=Path(text))
        if family in FAMILIES:
            if not re.fullmatch(r"\d+(:\d+)?" if family == "comet" else r"\d+", rest.strip()):
                raise ValueError(f"--graph {text} needs a number of vertices, as in {family}:16")
            return cls(family, tuple(map(int, rest.split(":"))))
        file, _, array = text.rpartition(":")
        if Path(file).suffix.lower() in (".npz", ".mat") and Path(file).is_file():
            return cls(path=Path(file), array=array)
        raise ValueError(
            f"--graph {text} is no file, and no family ({', '.join(f'{name}:N' for name in FAMILIES)})"
        )

    def read(self, given: SimpleNamespace, vertices: Vertices) -> Any:
        assert self.path is not None
        return read_graph(
            self.path,
            vertices,
            array=self.array,
            format=given.graph_format,
            weight=given.weight,
            directed=given.directed,
            encoding=given.encoding,
            delimiter=given.graph_delimiter,
            decimal=given.decimal,
            header=given.graph_header,
            skip_rows=given.graph_skip_rows,
        )


def check_target(given: SimpleNamespace) -> None:
    """Refuse an OUT that would destroy an input or cannot be made, before any work."""
    target: Path = given.target
    graphs = (GraphSource.parse(text).path for text in getattr(given, "graphs", ()))
    for source in filter(None, (given.source, getattr(given, "labels_from", None), *graphs)):
        if target.exists() and target.samefile(source):
            raise ValueError(f"OUT is the same file as the input {source}; choose another name")
    if not target.absolute().parent.is_dir():
        raise ValueError(f"the folder of {target} does not exist")
    check_replaceable(target)


def chosen_method(given: SimpleNamespace) -> str:
    """Check the transform's options against each other, before any file is read."""
    method = given.method or ("gfrft" if given.order else "cmcccm")
    needed = {"gft": None, "gfrft": "order"}.get(method, "params")
    for name in ("params", "order"):
        if name == needed and not getattr(given, name):
            raise ValueError(
                f"--method {method} needs --{name}" + " a,b,c; or pass --method gft" * (name == "params")
            )
        if name != needed and getattr(given, name):
            raise ValueError(f"--{name} does not apply to --method {method}")
    if given.params:
        read_params(_one_or_all(given.params), len(given.graphs))
    if given.order:
        per_factor("--order", _one_or_all(given.order), len(given.graphs))
    return str(method)


def build_transform(given: SimpleNamespace, factors: Sequence[Factor]) -> Transform:
    method = chosen_method(given)
    if method == "gft":
        return GFT(factors)
    if method == "gfrft":
        return GFRFT(factors, _one_or_all(given.order))
    return GLCT(factors, _one_or_all(given.params), method, given.zero_b_form)


def build_factors(given: SimpleNamespace, vertices: Sequence[Vertices]) -> list[Factor]:
    count = len(given.graphs)
    gsos, chirps = (
        _for_each("gso", given.gso or ["laplacian"], count),
        _for_each("chirp", given.chirp or ["spectral"], count),
    )
    factors = []
    for text, wanted, gso, chirp in zip(given.graphs, vertices, gsos, chirps, strict=True):
        source = GraphSource.parse(text)
        if source.family:
            family: Any = FAMILIES[source.family]
            factors.append(family(*source.sizes, gso=gso, chirp=chirp))
            continue
        graph = source.read(given, wanted)
        if isinstance(wanted, int) and len(graph) != wanted:
            raise ValueError(
                f"{text} has {len(graph)} vertices, and its axis of {given.source} has {wanted}; "
                "check the order of --graph, or pass --axes"
            )
        if isinstance(wanted, int) and integers(list(map(str, graph))) is None:
            warnings.warn(
                f"{given.source} has no labels to match with those of {text}, "
                "so vertices are in the order in which "
                "that file first names them; pass --labels-from if the signal's order is another",
                stacklevel=1,
            )
        factors.append(Factor(graph, gso, chirp, symmetrize=given.symmetrize))
    return factors


def load(given: SimpleNamespace) -> tuple[Signal, list[Factor], tuple[int, ...]]:
    """Return the signal, the factors with their vertices in its order, and its graph axes."""
    shape = _expected_shape(given)
    text_options = {
        name: getattr(given, name)
        for name in ("encoding", "delimiter", "decimal", "header", "row_labels", "skip_rows")
    }
    signal = read_signal(given.source, array=given.array, fill=given.fill, shape=shape, **text_options)
    if given.labels_from:
        donor = read_signal(
            given.labels_from, fill=0, shape=shape, encoding=given.encoding, decimal=given.decimal
        )
        if not any(donor.labels):
            raise ValueError(f"--labels-from {given.labels_from} has no labels")
        batch = (None,) * (signal.values.ndim - donor.values.ndim)
        signal = replace(signal, labels=(*batch, *donor.labels), corner=donor.corner)
    x, count = signal.values, len(given.graphs)
    if x.ndim < count:
        raise ValueError(
            f"{given.source} has shape {x.shape}; expected an axis for each of the {count} graphs"
        )
    axes = resolve_axes(given.axes or ((0, 1) if signal.channels and count == 2 else None), x.ndim, count)
    labels = signal.labels or (None,) * x.ndim
    factors = build_factors(given, [labels[axis] or x.shape[axis] for axis in axes])
    try:
        graph_axes(x.shape, tuple(factor.n for factor in factors), axes)
    except ValueError as error:
        message = re.sub(
            r"axes=\(([\d, ]+?),?\)", lambda found: "--axes " + found[1].replace(" ", ""), str(error)
        )
        hint = "; for a table, see also --header and --row-labels" * (
            given.source.suffix.lower() in TEXT_SUFFIXES
        )
        raise ValueError(f"{given.source}{message.removeprefix('x')}{hint}") from None
    return signal, factors, axes


def _expected_shape(given: SimpleNamespace) -> list[int | None]:
    """Return the sizes that the graphs imply for a table's or vector's last axes."""
    sizes: list[int | None] = []
    for source in map(GraphSource.parse, given.graphs):
        if source.family:
            sizes.append(source.sizes[0])
        elif given.source.suffix.lower() in TEXT_SUFFIXES:
            try:
                sizes.append(len(source.read(given, None)))
            except ValueError:  # the signal may yet settle it; if not, the second reading reports it
                sizes.append(None)
        else:
            sizes.append(None)
    if given.axes is None or len(given.axes) != len(sizes):
        return sizes
    by_axis = {axis % 2: size for axis, size in zip(given.axes, sizes, strict=True)}
    return sizes if given.axes == (-1,) else [by_axis.get(0), by_axis.get(1)]


def _one_or_all(values: Sequence[Any]) -> Any:
    return values[0] if len(values) == 1 else values


def _for_each(name: str, values: Sequence[str], count: int) -> Sequence[str]:
    if len(values) not in (1, count):
        raise ValueError(
            f"--{name} is given {len(values)} times; expected once, or once for each of the {count} graphs"
        )
    return list(values) * (count // len(values))
