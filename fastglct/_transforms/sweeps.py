"""One signal under many parameters."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._engine.blocks import is_plain
from .._engine.buffers import new_result
from .._engine.many import after_shared_steps, apply_many
from .._engine.operator import Operator
from .._engine.planning.blueprint import Blueprint
from .._engine.running.cores import resolve_workers
from .._graphs.factor import Factor, factor_record
from .._graphs.product import listed, shared_factors
from .._graphs.record import FactorRecord
from .._limits import require_memory, require_peak, reserving
from .._progress import progress_bar
from .._support import Array, check_option
from . import forms
from .input_adapter import enter
from .parameters import ZERO, read_order_rows, read_param_rows

_BLOCK_BYTES = 1 << 22  # of results for `reduce`, which then finds them in the cache
_SHOWN_BLOCK_BYTES = 1 << 27
_ROWS_AT_A_TIME = 1 << 14
_SHARED_BYTES = 1 << 23  # of signals after their shared steps, unless one is larger

#: For rows of arguments on one axis: each distinct word, with its rows and a function for their rates.
Cases = list[tuple[str, Array, Callable[[Array], Sequence[Any]]]]
Reader = Callable[[FactorRecord, Array], Cases]


def glct_sweep(
    x: Any,
    graphs: Any,
    params: Any,
    method: str = "cmcccm",
    reduce: Callable[[Array], Any] | None = None,
    axes: Any = None,
    workers: int | None = None,
    *,
    progress: bool | None = False,
) -> Array:
    r"""Return the GLCT of x under each of K parameter sets: :math:`y_k = T_{M_k} x`.

    Parameters
    ----------
    x, axes, workers
        As for calling a `Transform`.
    graphs, method
        As for `GLCT`.
    params : array_like
        Of shape (K, 3 or 4), or (K, m, 3 or 4) with a set for each factor. Rows may mix b = 0 and b ≠ 0.
    reduce : callable, optional
        Called in order on blocks of rows of the result, and returns one row for each. Those are
        joined, and the whole result is never stored.
    progress : bool or None
        Whether to show a progress bar; None shows it on a terminal.

    Returns
    -------
    numpy.ndarray
        Of shape ``(K, *x.shape)``, or what `reduce` makes of that.

    Examples
    --------
    >>> x, params = np.arange(8.0), [(1, b, 0) for b in (0, 0.5, 1)]
    >>> np.allclose(fg.glct_sweep(x, fg.ring(8), params)[1], fg.glct(x, fg.ring(8), params[1]))
    True
    >>> fg.glct_sweep(x, fg.ring(8), params, reduce=lambda y: (abs(y) ** 2).sum(axis=1))
    array([140., 140., 140.])
    """
    check_option("method", method, forms.METHODS)
    count = len(listed(graphs))

    def read(_: FactorRecord, rows: Array) -> Cases:
        a, b, c, d = rows.T
        is_identity = np.abs(rows - (1, 0, 0, 1)).max(axis=1) <= ZERO
        is_first = (np.abs(a) < np.abs(d)) | ((np.abs(a) == np.abs(d)) & (c >= 0))
        cases = {"identity": is_identity, "cddhfs": ~is_identity}
        if method == "cmcccm":
            is_flat = (b == 0) & ~is_identity
            cases = {
                "identity": is_identity,
                "general": b != 0,
                "first": is_flat & is_first,
                "second": is_flat & ~is_first,
            }
        return [
            (forms.GLCT_WORDS[form], chosen, functools.partial(rates, form)) for form, chosen in cases.items()
        ]

    def rates(form: str, rows: Array) -> Sequence[Any]:
        return forms.glct_rates(form, list(rows.T), count, np.hypot, np.arctan2)

    rows = read_param_rows(params, count)  # before any graph is diagonalised
    factors = shared_factors(graphs, "the GLCT")
    return _Sweep(factors, "params", rows, read).run(x, axes, reduce, workers, progress)


def gfrft_sweep(
    x: Any,
    graphs: Any,
    orders: Any,
    reduce: Callable[[Array], Any] | None = None,
    axes: Any = None,
    workers: int | None = None,
    *,
    branch: str = "principal",
    progress: bool | None = False,
) -> Array:
    r"""Return the GFRFT of x at each of K orders: :math:`y_k = F^{\alpha_k} x`.

    Parameters
    ----------
    x, graphs, reduce, axes, workers, progress
        As for `glct_sweep`.
    orders : array_like
        Of shape (K,), or (K, m) with an order for each factor.
    branch
        As for `GFRFT`.

    Examples
    --------
    >>> fg.gfrft_sweep([0, 1, 2, 3], fg.ring(4), [0, 2]).real.round(9) + 0
    array([[0., 1., 2., 3.],
           [0., 3., 2., 1.]])
    """

    def read(factor: FactorRecord, rows: Array) -> Cases:
        whole = [
            (forms.gfrft_axis(factor, order, branch)[0], rows == order, lambda _: ()) for order in (0, 1, -1)
        ]
        word = forms.power_word(factor, branch)
        return [*whole, (word, ~np.isin(rows, (0, 1, -1)), lambda own: (forms.reduced_order(word, own),))]

    check_option("branch", branch, forms.BRANCHES)
    rows = read_order_rows(orders, len(listed(graphs)))
    factors = shared_factors(graphs, "the GFRFT")
    return _Sweep(factors, "orders", rows, read).run(x, axes, reduce, workers, progress)


def dechirp_sweep(
    x: Any,
    factors: Sequence[Factor],
    rates: Any,
    reduce: Callable[[Array], Any],
    workers: int | None,
    axes: Any = None,
) -> Array:
    """Sweep the GFT of x times a chirp, on these very factors. One with only zero rates needs no phases."""

    def read(_: FactorRecord, rows: Array) -> Cases:
        every = np.ones(len(rows), bool)
        return [("CF", every, lambda own: (own,)) if rows.any() else ("F", every, lambda _: ())]

    return _Sweep(factors, "rates", read_order_rows(rates, len(factors), "rates"), read).run(
        x, axes, reduce, workers, False
    )


@dataclass(frozen=True)
class _Family:
    """The rows that share a word on every axis, and so a plan."""

    blueprint: Blueprint
    rows: Array
    rates: Array


class _Sweep:
    """Rows of arguments, which `rows[start:stop]` gives with an axis for the factors."""

    def __init__(self, factors: Sequence[Factor], name: str, rows: Any, read: Reader) -> None:
        self.factors = list(map(factor_record, factors))
        self.name, self.rows, self.read = name, rows, read

    def _families(self, start: int, stop: int) -> list[_Family]:
        block = self.rows[start:stop]
        groups: list[tuple[list[str], Array, list[Any]]] = [([], np.ones(len(block), bool), [])]
        for axis, factor in enumerate(self.factors):
            cases = self.read(factor, block[:, axis])
            groups = [
                ([*words, word], both, [*formulas, formula])
                for words, chosen, formulas in groups
                for word, own, formula in cases
                if (both := chosen & own).any()
            ]
        families = []
        for words, chosen, formulas in groups:
            blueprint, rows = forms.blueprint_of(self.factors, words), np.flatnonzero(chosen)
            rates = np.empty((len(rows), blueprint.slots))
            with np.errstate(over="ignore", invalid="ignore"):  # such a row is refused by its number
                for slot, column in enumerate(
                    rate for axis, formula in enumerate(formulas) for rate in formula(block[rows, axis])
                ):
                    rates[:, slot] = column
            families.append(_Family(blueprint, rows, rates))
        return families

    def _check(self, start: int, families: Sequence[_Family], source: Any) -> None:
        faults = {}
        for family in families:
            for at in np.flatnonzero(
                ~(np.abs(family.rates).max(axis=1, initial=0) < family.blueprint.safe_rate)
            ):
                try:
                    Operator(family.blueprint, family.rates[at].tolist()).check_condition(source)
                except ValueError as error:
                    faults[start + int(family.rows[at])] = error
                    break
        if faults:
            raise ValueError(f"{self.name}[{min(faults)}]: {faults[min(faults)]}")

    def run(self, x: Any, axes: Any, reduce: Any, workers: int | None, progress: bool | None) -> Array:
        if reduce is not None and not callable(reduce):
            raise TypeError(f"reduce must be a function of a block of rows; got {reduce!r}")
        entry = enter(
            x, tuple(factor.n for factor in self.factors), [factor.names for factor in self.factors], axes
        )
        threads, count, shape = resolve_workers(workers), len(self.rows), entry.data.shape
        dtype = np.result_type(entry.source, np.complex64)
        row_bytes = math.prod(shape) * dtype.itemsize
        if reduce is None:
            require_memory(
                count * row_bytes, f"the {count} results of this sweep (pass reduce= to store fewer)"
            )
        starts = range(0, count, _ROWS_AT_A_TIME)
        for start in starts:
            self._check(start, families := self._families(start, start + _ROWS_AT_A_TIME), entry.source)
        # The signal after the shared steps; for `reduce`, a block and the one before it; and a plain copy.
        held = row_bytes * (1 + 2 * (reduce is not None) + (not is_plain(entry.data, entry.source)))
        require_peak(held, f"sweeping a signal of shape {shape}")
        signal = np.require(entry.data, entry.source, ("C", "A"))
        step = max(1, (_SHOWN_BLOCK_BYTES if reduce is None else _BLOCK_BYTES) // max(1, row_bytes))
        result = new_result((count, *shape), dtype) if reduce is None else None
        with (
            reserving(held, f"sweeping a signal of shape {shape}"),
            progress_bar(count, "sweeping", "row", progress) as bar,
        ):
            for start in starts:
                stop = min(count, start + _ROWS_AT_A_TIME)
                families = families if len(starts) == 1 else self._families(start, stop)
                families.sort(key=lambda own: -len(own.rows))
                jobs = [(own.blueprint, own.rates, signal) for own in families]
                for at in range(min(len(jobs), max(1, _SHARED_BYTES // max(1, row_bytes)))):
                    jobs[at] = after_shared_steps(*jobs[at], entry.axes, threads)
                for low in range(start, stop, step):
                    high = min(stop, low + step)
                    # A new block each time, since `reduce` may keep a view of it.
                    block = (
                        new_result((high - low, *shape), dtype)
                        if result is None or reduce
                        else result[low:high]
                    )
                    for family, (blueprint, rates, given) in zip(
                        families, jobs if signal.size else (), strict=False
                    ):
                        own = slice(*np.searchsorted(family.rows, [low - start, high - start]))
                        rows = family.rows[own] + start - low
                        _fill_rows(block, rows, blueprint, rates[own], given, entry.axes, threads)
                    if reduce is not None:
                        result = _joined(result, np.asarray(reduce(block)), low, high, count)
                    bar.update(high - low)
        entry.warn_of_order()
        return np.asarray(reduce(np.empty((0, *shape), dtype))) if result is None else result


def _fill_rows(
    block: Array,
    rows: Array,
    blueprint: Blueprint,
    rates: Array,
    x: Array,
    axes: tuple[int, ...],
    workers: int,
) -> None:
    if len(rows) and rows[-1] - rows[0] == len(rows) - 1:
        apply_many(blueprint, rates, x, axes, block[rows[0] : rows[-1] + 1], workers)
        return
    step = max(1, _BLOCK_BYTES // block[0].nbytes)
    for start in range(0, len(rows), step):
        own = rows[start : start + step]
        results = new_result((len(own), *x.shape), block.dtype)
        apply_many(blueprint, rates[start : start + step], x, axes, results, workers)
        block[own] = results


def _joined(result: Array | None, part: Array, low: int, high: int, count: int) -> Array:
    """Put the reduced rows in their place, in an array that the first of them shape."""
    if part.shape[:1] != (high - low,) or (result is not None and part.shape[1:] != result.shape[1:]):
        raise ValueError(
            f"reduce must return one row, always of one shape, for each of the {high - low} rows of its "
            f"block; got shape {part.shape}"
        )
    if result is None:
        require_memory(count * part[:1].nbytes, f"the {count} reduced rows of this sweep")
        result = np.empty((count, *part.shape[1:]), part.dtype)
    result = result.astype(np.result_type(result, part), copy=False)
    result[low:high] = part
    return result
