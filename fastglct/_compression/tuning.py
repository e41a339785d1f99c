"""Searching for the transform that compresses a signal best."""

import contextlib
import functools
import itertools
import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._chirps.search import focusing_rates, main_lines
from .._graphs.factor import Factor, factor_record, has_quadratic_chirp
from .._graphs.product import as_factors
from .._progress import progress_bar
from .._support import Array, InfeasibleError, check_finite, check_integer, imported
from .._transforms.definitions import GFRFT, GFT, GLCT
from .._transforms.input_adapter import enters_once
from .._transforms.transform import Transform, transform_record
from .candidates import IDENTITY, Form, Row, first_form, general_form, idle_row
from .compressing import compress, kept_count
from .metrics import correlation, metric_named
from .quantised import read_bound

_WORST = 1e30  # in place of infinity, which SciPy's optimisers cannot subtract
_BENDS = (-32, -22, -14, -7, 7, 14, 22, 32)  # second rates to try beside a chirp's own, times n
_ORDERS = (0.9, 1.1, 0.0, 0.5, 0.75, 0.25)


@dataclass(frozen=True)
class Tuned:
    """What `tune` found.

    Attributes
    ----------
    transform : Transform
        The winner: a `GLCT`, a `GFRFT` or the `GFT`. For a chirp beside a directed graph it may be a `GLCT`
        followed by that graph's GFT.
    score : float
        Its metric, as a mean over the signals; for the metric "bytes", `Compressed.nbytes`.
    gft_score, gfrft_score, gfrft_order : float
        The same for the GFT and for the best GFRFT, and the order of that GFRFT.
    metric : str
    evaluations : int
        The transforms that were tried.

    Examples
    --------
    >>> best = fg.tune(np.arange(16.0), fg.ring(16), ratio=0.25, budget=20)
    >>> best.score <= best.gfrft_score <= best.gft_score
    True
    """

    transform: Transform
    score: float
    gft_score: float
    gfrft_score: float
    gfrft_order: float
    metric: str
    evaluations: int

    @property
    def params(self) -> tuple[tuple[float, ...], ...] | None:
        """(a, b, c, d) on each axis, or None if the winner is not a `GLCT`."""
        return self.transform.params if isinstance(self.transform, GLCT) else None


#: Where to look first: a form, the half-width of its rates, and its share of the samples.
#: Smooth signals are best near the GFT, which is the first form at small rates.
_REGIONS: list[tuple[Form, float, float]] = [
    (first_form, 0.2, 0.5),
    (first_form, 1.0, 0.2),
    (general_form, 2.0, 0.3),
]


def _descend(loss: Callable[[Array], float], start: Array, size: float, options: dict[str, float]) -> None:
    simplex = np.vstack([start, start + size * np.eye(start.size)])
    imported("scipy.optimize").minimize(
        loss, start, method="Nelder-Mead", options={"initial_simplex": simplex, "fatol": 1e-6, **options}
    )


def _polish(loss: Callable[[Array], float], rates: Array, width: float) -> None:
    """Move the larger rate to where the loss is least. Near a clean chirp, its square is a parabola."""
    minimize_scalar = imported("scipy.optimize").minimize_scalar
    along = np.eye(2)[np.abs(rates).argmax()] * width

    def squared(step: float) -> float:
        return (own := loss(rates + step * along)) * abs(own)

    minimize_scalar(squared, bounds=(-1, 1), method="bounded", options={"maxiter": 6, "xatol": 1e-9})


class _BudgetSpentError(Exception):
    pass


class _Trial(NamedTuple):
    loss: float
    form: Form
    rates: Array
    rows: list[Row]


_by_loss = operator.attrgetter("loss")


def _best_near(
    peaks: list[tuple[Form, Any]],
    attempt: Callable[[Form, Any], _Trial],
    n: int,
    width: float,
    steps: int | None,
) -> _Trial:
    """Polish the best peak on a ring of n. With `steps`, also descend in both rates."""
    tried: list[_Trial] = []

    def loss(form: Form, rates: Any) -> float:
        tried.append(attempt(form, rates))
        return tried[-1].loss

    for form, rates in peaks:
        loss(form, rates)
    peak = min(tried, key=_by_loss)
    _polish(functools.partial(loss, peak.form), peak.rates, width / n)
    if steps is not None:  # a chirp that bends gains from the second rate
        straight = min((trial for trial in tried if trial.form is first_form), key=_by_loss)
        for bend in _BENDS:
            loss(first_form, (bend / n, straight.rates[1]))
        options = {"maxfev": steps, "xatol": 0.05 / n}
        for trial in sorted(tried, key=_by_loss)[:3]:
            _descend(functools.partial(loss, trial.form), trial.rates, 4 / n, options)
    return min(tried, key=_by_loss)


class _Search:
    """Scores candidates, lowest loss best, and remembers the winner."""

    def __init__(
        self,
        loss: Callable[[Transform], float],
        factors: tuple[Factor, ...],
        per_axis: bool,
        budget: int,
        bar: Any,
    ) -> None:
        self.loss, self.factors, self.budget, self.bar = loss, factors, budget, bar
        #: The factors that share each set of parameters.
        self.groups = [(factor,) for factor in factors] if per_axis else [factors]
        self.best: Transform = GFT(factors)
        self.lowest = self.gft = self.gfrft = loss(self.best)
        self.order, self.evaluations, self.on_chirps = 1.0, 1, 0
        bar.update()

    def score(self, kind: Callable[..., Transform], argument: Any) -> float:
        if self.evaluations >= self.budget:
            raise _BudgetSpentError
        self.evaluations += 1
        self.bar.update()
        try:
            transform = kind(self.factors, argument)
            loss = self.loss(transform)
        except InfeasibleError:  # too large to set up, or ill-conditioned on a directed graph
            return _WORST
        if loss < self.lowest:
            self.best, self.lowest = transform, loss
        if kind is GFRFT and loss < self.gfrft:
            self.gfrft, self.order = loss, float(argument)
        return min(loss, _WORST)

    def score_rows(self, rows: list[Row]) -> float:
        return self.score(GLCT, rows * (len(self.factors) // len(rows)))

    def search_orders(self, count: int) -> None:
        for order in _ORDERS[:count]:
            self.score(GFRFT, order)
        if count > len(_ORDERS) + 1:
            bounds, options = (
                (self.order - 0.125, self.order + 0.125),
                {"maxiter": count - len(_ORDERS), "xatol": 1e-3},
            )
            imported("scipy.optimize").minimize_scalar(
                lambda order: self.score(GFRFT, order), bounds=bounds, method="bounded", options=options
            )

    def search_chirps(self, x: Array, axes: tuple[int, ...], workers: int | None) -> None:
        """On each ring with the quadratic chirp, sweep for a chirp in the signal and in its spectrum."""
        rings = [at for at, factor in enumerate(self.factors) if has_quadratic_chirp(factor)]
        if not rings:
            return
        rows = [idle_row(group) for group in self.groups]
        peaks = {at: self._peaks(at, x, axes[at], workers) for at in rings}

        # Where no GLCT is near an axis's GFT, as on a directed graph, that GFT follows the GLCT.
        orders = [float(row == IDENTITY and len(rows) > 1) for row in rows]

        def followed(factors: Any, params: list[Row]) -> Transform:
            return GFRFT(factors, orders) @ GLCT(factors, params)

        def attempt(at: int, form: Form, rates: Any) -> _Trial:
            own = at % len(rows)
            trial = [*rows[:own], form(self.groups[own], *map(float, rates)), *rows[own + 1 :]]
            score = self.score(followed, trial) if any(orders) else self.score_rows(trial)
            return _Trial(score, form, np.array(rates), trial)

        # One ring's rates can be judged finely only once the others' chirps are out of the way.
        descent = self.budget // (8 * len(rings))
        passes = [(0.1, None), (1e-3, descent)] if len(rings) > 1 else [(0.1, descent)]
        for (width, steps), at in itertools.product(passes, rings):
            best = _best_near(peaks[at], functools.partial(attempt, at), self.factors[at].n, width, steps)
            peaks[at].append((best.form, best.rates))
            rows = best.rows
        if any(orders):
            self.score_rows(rows)
        self.on_chirps = self.evaluations - 1

    def _peaks(self, at: int, x: Array, axis: int, workers: int | None) -> list[tuple[Form, Any]]:
        factor = self.factors[at]
        lines, phases = main_lines(x, axis), factor_record(factor).chirp_phases.values
        return [
            *((first_form, (0.0, rate)) for rate in focusing_rates(lines, phases, workers)),
            *((general_form, (rate, 0.0)) for rate in focusing_rates(GFT(factor)(lines), phases, workers)),
        ]

    def search_rates(self, rng: np.random.Generator) -> None:
        """Sample each region, then run Nelder–Mead from the best samples until the budget ends."""

        def loss(form: Form, rates: Array) -> float:
            given = zip(self.groups, rates.reshape(-1, 2).tolist(), strict=True)
            return self.score_rows([form(group, u, v) for group, (u, v) in given])

        pairs = len(self.groups)
        while True:
            samples = (self.budget - self.evaluations + self.on_chirps) // 4 + 1
            starts = []
            for form, width, share in _REGIONS:
                for number in range(math.ceil(share * samples)):
                    # Every other sample gives all axes the same rates, a far smaller space to cover.
                    rates = np.resize(rng.uniform(-width, width, 2 if number % 2 else 2 * pairs), 2 * pairs)
                    starts.append((loss(form, rates), rates, form, width))
            for _, rates, form, width in sorted(starts, key=lambda start: start[0])[:3]:
                _descend(functools.partial(loss, form), rates, width / 4, {"xatol": 1e-3})


@enters_once
def tune(
    x: Any,
    graphs: Any,
    ratio: float | None = None,
    metric: str = "nrms",
    seed: int | None = 0,
    *,
    target_nrms: float | None = None,
    max_error: float | None = None,
    per_axis: bool = True,
    budget: int = 200,
    axes: Any = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> Tuned:
    r"""Search for the parameters with which `compress` loses least, or takes the fewest bytes.

    It tries the GFT, then GFRFT orders, and then the GLCT in terms of its inner chirp rates:
    :math:`1/d` and :math:`(c+1)/d` for b = 0, and :math:`-b` and :math:`(a-1)/b` otherwise. Each
    candidate is scored on its real reconstruction, so the basis need not be unitary. On a ring with
    the quadratic chirp it first sweeps all rates from −2 to 2, and so finds a chirp however long.

    Parameters
    ----------
    x : array_like
        A signal, or a training batch.
    graphs
        As for `GFT`.
    ratio, target_nrms, max_error : float, optional
        As for `compress`. With an error, the transform that takes the fewest bytes wins.
    metric : {"nrms", "re", "cc"}
        `nrms` or `relative_error` to minimise, or `correlation` to maximise, at a ratio.
    seed : int or None
        Seeds the starting points.
    per_axis : bool
        Whether each axis has its own parameters, or all share one set.
    budget : int
        The most transforms to try.
    axes, workers
        As for calling a transform.
    progress : bool, optional
        Whether to show a progress bar. By default, on a terminal.

    Returns
    -------
    Tuned
        Never worse than the GFT or the best GFRFT that was tried.

    Examples
    --------
    >>> x = np.cumsum(np.random.default_rng(0).standard_normal((32, 8)), axis=0)
    >>> best = fg.tune(x, [fg.ring(32), fg.path(8)], ratio=0.2, budget=50)
    >>> best.score < best.gft_score
    True
    """
    measure, budget = metric_named(metric), check_integer("budget", budget, minimum=1)
    factors = as_factors(graphs, "compression")
    sizes = tuple(factor.n for factor in factors)
    entry = transform_record(GFT(factors)).enter(x, axes)
    signals, resolved = entry.data, entry.axes
    kept_count(ratio, math.prod(sizes))
    check_finite("x", signals)
    if signals.size == 0:
        raise ValueError(
            f"x is an empty batch, of shape {signals.shape}; expected at least one signal to tune on"
        )
    rng = np.random.default_rng(None if seed is None else check_integer("seed", seed, minimum=0))
    bound = read_bound(ratio, target_nrms, max_error)
    sign = -1 if measure is correlation and bound is None else 1

    def loss(transform: Transform) -> float:
        result = compress(
            signals,
            transform,
            ratio,
            target_nrms=target_nrms,
            max_error=max_error,
            axes=resolved,
            workers=workers,
        )
        return (
            result.nbytes
            if bound
            else sign * float(np.mean(measure(signals, result.reconstruct(workers), resolved)))
        )

    with progress_bar(budget, "tuning", "trial", progress) as bar:
        search = _Search(loss, factors, per_axis, budget, bar)
        with contextlib.suppress(_BudgetSpentError):
            search.search_chirps(signals, resolved, workers)
            search.search_orders(max(1, min(budget // 10, 30)))
            search.search_rates(rng)
    return Tuned(
        search.best,
        sign * search.lowest,
        sign * search.gft,
        sign * search.gfrft,
        search.order,
        "bytes" if bound else metric,
        search.evaluations,
    )
