"""From a file and the graphs to a signal whose axes are paired with factors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from types import SimpleNamespace

from .._files.arrays.notes import Notes, groupings_in
from .._files.formats import sheet_opener
from .._files.signals import SignalFile
from .._files.tables.cells import to_real
from .._files.tables.clocks import are_stamps, counts, reals
from .._files.tables.column_names import is_place_name, is_time_name
from .._files.tables.dialect import TEXT_SUFFIXES, Options
from .._files.text import ending
from .._graphs.factor import Factor, factor_record
from .._labels.arrays import reordered
from .._labels.pairing import same_set, to_integer
from .._labels.signal import Labels, Signal
from .._labels.times import are_times, first_jump, first_out_of_order, readings
from .._storage.atomic import check_replaceable
from .._storage.numpy_files import reading
from .._support import Array, a_few, warn
from .._support.signals import graph_axes, resolve_axes
from .._transforms.input_adapter import Entry, enter
from .graphs import Facts, GraphSource, check_centered

_SEQUENCES = ("ring", "path")


@dataclass(frozen=True)
class Paired:
    """A signal, its factors, and what was read."""

    signal: Signal
    factors: list[Factor]
    axes: tuple[int, ...]
    notes: Notes
    facts: Facts
    #: For each factor, where its vertices stand on the signal's axis; None if they are in its order.
    orders: tuple[Array | None, ...]

    def entry(self) -> Entry:
        """Return the signal in the order of the vertices."""
        entry = enter(self.signal.values, self.sizes, [None] * len(self.axes), self.axes)
        return replace(entry, data=reordered(entry.data, self.axes, self.orders), orders=self.orders)

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(self.signal.values.shape[axis] for axis in self.axes)


def input_files(
    given: SimpleNamespace, sources: Sequence[Path], graphs: Sequence[GraphSource] = ()
) -> dict[tuple[int, int], Path]:
    """Return every file that the command reads, by its identity on the disk."""
    paths = [
        *sources,
        getattr(given, "labels_from", None),
        *(graph.path for graph in graphs),
    ]
    return {_identity(path): path for path in paths if path and path.exists()}


def _identity(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_dev, status.st_ino


def check_target(target: Path, inputs: dict[tuple[int, int], Path]) -> None:
    """Refuse an output that would destroy an input or cannot be made, before any work."""
    if target.exists() and (source := inputs.get(_identity(target))):
        raise ValueError(f"the output {target} is the same file as the input {source}; choose another name")
    if not target.absolute().parent.is_dir():
        raise ValueError(f"the folder of {target} does not exist")
    check_replaceable(target)


def load(given: SimpleNamespace, source: Path, graphs: Sequence[GraphSource]) -> Paired:
    is_spectrum = getattr(given, "inverse", False)
    known = [graph.coefficients if is_spectrum else graph.size for graph in graphs]
    shape, names = _expected_shape(given, known), [names for graph in graphs for names in graph.namings]
    file = SignalFile(source, shape, names, _time_axis(given, graphs), is_streamed=True)
    loaded = file.read(Options.among(vars(given), unweighted=False))
    signal, count = loaded.signal, len(graphs)
    x = signal.values
    if x.ndim < count:
        raise ValueError(f"{source} has shape {x.shape}; expected an axis for each of the {count} graphs")
    axes = resolve_axes(given.axes or ((-3, -2) if signal.channels and count == 2 else None), x.ndim, count)
    if given.labels_from:
        signal = _with_labels_from(given, signal, graphs, axes, shape)
    for graph, axis in zip(graphs, axes, strict=True):
        is_short = graph.modes and not is_spectrum and graph.size not in x.shape
        if is_short and signal.labels and (given_labels := signal.labels[axis]):
            graph.check_labels(given_labels)  # which says more than the sizes, and comes before the solve
    _check_sizes(source, signal, graphs, known, axes, "label_columns" in loaded.facts)
    factors, facts, orders = [], [], []
    groupings = groupings_in(loaded.notes) if is_spectrum else {}
    for number, (graph, axis) in enumerate(zip(graphs, axes, strict=True)):
        labels = signal.labels[axis] if signal.labels else None
        factor, own = graph.build(labels or x.shape[axis], groupings.get(number))
        if is_spectrum:
            factor_record(factor).check_stored(str(source), groupings.get(number))
        order, has_modes = None, is_spectrum and factor_record(factor).basis.is_partial
        if graph.keeps_its_order and labels and not has_modes:
            order, own["paired"] = graph.order_of(factor, labels)
        if is_spectrum and order is not None:
            warn(
                f"the labels of {source} are in another order than the vertices of {graph.text}, so its "
                "coefficients were reordered. If it was not made with that file, it is in another basis"
            )
        if (length := factor.modes if has_modes else factor.n) != x.shape[axis]:
            raise ValueError(
                f"{graph.text} has {length} {'modes' if has_modes else 'vertices'}, and its axis of {source} "
                f"has {x.shape[axis]}; check the order of --graph, or pass --axes"
            )
        if labels is None and factor_record(factor).names is not None and not has_modes:
            warn(
                f"{source} has no labels to match with those of {graph.text}, so its values are taken "
                "to be in the "
                f"order {a_few(factor.nodes)}; pass --labels-from if the signal's order is another"
            )
        if graph.family in _SEQUENCES and not is_spectrum:
            is_timed = labels and _is_clock(labels, signal.corner if axis == 0 else "")
            for times in filter(None, (labels if is_timed else None, loaded.clock if axis == 0 else None)):
                _check_chronology(times, graph)
        factors.append(factor)
        orders.append(order)
        facts.append(own | {"axis": axis})
    check_centered(given, factors)
    read = {"shape": x.shape, **loaded.facts}
    return Paired(signal, factors, axes, loaded.notes, {"read": read, "graphs": facts}, tuple(orders))


def _check_sizes(
    source: Path,
    signal: Signal,
    graphs: Sequence[GraphSource],
    known: Sequence[int | None],
    axes: tuple[int, ...],
    is_table: bool,
) -> None:
    """Refuse a misfit before any set-up. A file's graph may yet fit, or say which labels do not."""
    shape = signal.values.shape
    found = [shape[axis] for axis in axes]
    is_swapped = None not in known and known != found and sorted(map(str, known)) == sorted(map(str, found))
    if not is_swapped and all(
        size in (own, None) or not (graph.family or graph.modes)
        for graph, size, own in zip(graphs, known, found, strict=True)
    ):
        return
    try:
        graph_axes(
            shape, tuple(size or own for size, own in zip(known, found, strict=True)), axes, str(source)
        )
    except ValueError as error:
        hint = "".join(f"; {note}" for note in signal.left_out)
        hint += "; for a table, see also --header, --row-labels and --columns" * is_table
        if is_swapped:
            fitting = sorted(graphs, key=lambda graph: found.index(known[graphs.index(graph)] or 0))
            options = " ".join(f"--graph {graph.text}" for graph in fitting)
            hint = f"; the --graph options look swapped: {options} would fit"
        raise ValueError(f"{error}{hint}") from None


def _is_clock(labels: Sequence[str], title: str) -> bool:
    if are_times(labels) or are_stamps(labels[:200]) or is_time_name(title):
        return True
    is_counted = bool(title) and not is_place_name(title) and counts(reals(labels[:200]))
    return is_counted or all(map(is_time_name, title.split() or [""]))


def _check_chronology(labels: Sequence[str], graph: GraphSource) -> None:
    keys = readings(labels)
    if (at := first_out_of_order(keys)) is not None:
        fault = "is repeated" if labels[at] == labels[at - 1] else f"is out of order, after {labels[at - 1]}"
        warn(
            f"the time {labels[at]} {fault}, and {graph.text} joins the values as they come; sort "
            "the table first"
        )
    elif (at := first_jump(labels, keys)) is not None:
        warn(
            f"the times jump from {labels[at - 1]} to {labels[at]}, and {graph.text} joins those "
            "as neighbours; add the absent times as empty rows, and pass --fill"
        )


def _with_labels_from(
    given: SimpleNamespace,
    signal: Signal,
    graphs: Sequence[GraphSource],
    axes: tuple[int, ...],
    shape: tuple[int | None, ...],
) -> Signal:
    path, x = given.labels_from, signal.values
    options = Options(encoding=given.encoding, decimal=given.decimal)
    if (names := _plain_list(path, options)) is None:
        known = [names for graph in graphs for names in graph.namings]
        donor = SignalFile(path, shape, known).read(replace(options, fill=0)).signal
        if not any(donor.labels):
            raise ValueError(f"--labels-from {path} has no labels")
        return replace(
            signal, labels=(None,) * (x.ndim - donor.values.ndim) + donor.labels, corner=donor.corner
        )
    # The list may have a heading. The graph whose vertices it names says which axis it is for.
    fitting = [
        (graph, axis, tuple(names[-x.shape[axis] :]))
        for graph, axis in zip(graphs, axes, strict=True)
        if len(names) - x.shape[axis] in (0, 1)
    ]
    named = [fit for fit in fitting if any(same_set(fit[2], own) is not None for own in fit[0].namings)]
    exact = [fit for fit in fitting if len(fit[2]) == len(names) or to_integer(names[0]) is None]
    if not (fits := named or [fit for fit in exact if fit[0].file] or exact):
        raise ValueError(
            f"--labels-from {path} lists {len(names)} labels, and the graph axes have the sizes "
            f"{tuple(x.shape[axis] for axis in axes)}"
        )
    labels: list[Labels] = list(signal.labels or (None,) * x.ndim)
    for _, axis, own in fits if named else fits[-1:]:
        labels[axis] = own
    return replace(signal, labels=tuple(labels))


def _plain_list(path: Path, options: Options) -> list[str] | None:
    """Return the labels in a file that has one on each line, or all on one line."""
    if ending(path) not in (*TEXT_SUFFIXES, ".lst", ".ids", ""):
        return None
    with reading(path, "labels"):
        sheet = sheet_opener(path)(".txt", options)
        if (
            sheet.delimiter == " "
            and len(sheet.rows) > 1
            and not any(to_real(row.cells[-1]) is not None for row in sheet.rows)
        ):
            sheet = sheet_opener(path)(".txt", replace(options, delimiter="\t"))  # names with spaces in them
        rows = [row.cells for row in sheet.rows if not sheet.is_comment(row)]
        if len(rows) > 1 and any(len(cells) > 1 for cells in rows):
            return None
        return [cell for row in sheet.whole().rows if not sheet.is_comment(row) for cell in row.cells]


def _expected_shape(given: SimpleNamespace, known: Sequence[int | None]) -> tuple[int | None, ...]:
    """Return the sizes that the graphs imply for a table's or vector's last axes."""
    sizes = tuple(known)
    if given.axes is None or len(given.axes) != len(sizes) or given.axes == (-1,):
        return sizes
    by_axis = {axis % 2: size for axis, size in zip(given.axes, sizes, strict=True)}
    return by_axis.get(0), by_axis.get(1)


def _time_axis(given: SimpleNamespace, graphs: Sequence[GraphSource]) -> int | None:
    """Return the axis of the one ring or path among several graphs."""
    axes = given.axes or range(-len(graphs), 0)
    found = [axis for graph, axis in zip(graphs, axes, strict=False) if graph.family in _SEQUENCES]
    return found[0] if len(found) == 1 < len(graphs) else None
