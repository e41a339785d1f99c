"""The ways to run one axis. A route is a function in `ROUTES`, which yields its offers where it applies.

An offer is a list of stages, and the stages say what they cost. So pricing builds nothing.
"""

import functools
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ..._limits import dense_setup_bytes
from ..._support import DType, round_up
from .. import costs
from ..kernels import halves
from ..stages import four_step
from ..stages.copies import ResizeStage
from ..stages.dense import DenseStage, dense_stages
from ..stages.fft import FftStage
from ..stages.halves import HalvesStage, OneSidedStage
from ..stages.lanes.stage import FourStepLanesStage, lanes_stages
from ..stages.line_ops import Recipe, StepsRecipe, is_complex_to_real
from ..stages.rank_one import RankOneStage
from ..stages.regrouped import RegroupedStage
from ..stages.stage import COMPLEX, DiagonalStage, Stage, copy_stage, with_sizes
from ..stages.zoom import ZoomConvolution
from ..steps import (
    Chirp,
    Dense,
    Fourier,
    FractionalFourier,
    RankOneUpdate,
    RealRows,
    Resize,
    Rotation,
    Steps,
    is_copy,
    is_matrix,
    is_real,
    lengths,
    real_form,
)
from ..zoom import MATRIX_BYTES, Zoom
from .chain import Chain as Chain  # where the pickles of 0.2.0 look for it

#: Shorter lines are not worth pricing as matrices.
_FOUR_STEP_FROM = 128
#: Wider blocks waste too little of a register to be worth pricing together.
_REGROUP_BELOW = 64


class Lines(NamedTuple):
    """All that decides a route, besides the steps: `size` elements, in lines of n that lie `inner` apart."""

    n: int
    inner: int
    size: int
    source: DType
    #: If it is real and the steps are not, it takes the real part.
    target: DType
    #: The calls that share the set-up.
    calls: int
    memory_limit: int
    only: str | None
    #: Whether the cheapest plan took too much memory.
    is_frugal: bool = False
    #: The length that the steps leave, if it is not n. `best` sets it.
    output_length: int | None = None

    @property
    def fields(self) -> dict[str, Any]:
        """What every stage is told."""
        return {name: getattr(self, name) for name in ("n", "output_length", "inner", "source", "target")}


@dataclass(frozen=True)
class Offer:
    """Stages, under the name that `explain` shows, and all the names that can force them."""

    name: str
    stages: tuple[Stage, ...]
    kinds: frozenset[str] = frozenset()

    def shifted(self, slot: int) -> "Offer":
        """Return the offer for steps whose rates begin later."""
        stages = (replace(stage, slot=stage.slot + slot) if slot else stage for stage in self.stages)
        return Offer(self.name, tuple(stages), self.kinds)


def price(stages: Iterable[Stage], size: int, calls: int) -> float:
    return sum(
        costs.PASS_START + stage.time(own) + stage.set_up / calls for stage, own in with_sizes(stages, size)
    )


def peak_memory(stages: Iterable[Stage]) -> float:
    """A graph's matrix is packed once, however often it is used, and equal stages share a pass."""
    needs = {
        (own.steps, own.mode) if isinstance(own, DenseStage) and not own.set_up else own: own.memory
        for own in dict.fromkeys(stages)
    }.values()
    return sum(need.kept for need in needs) + max((need.temporary for need in needs), default=0)


def converted(source: DType, stages: Sequence[Stage], target: DType) -> tuple[Stage, ...]:
    """Put a copy wherever a stage does not find its own type."""
    joined: list[Stage] = []
    for stage in stages:
        if stage.source.itemsize != source.itemsize * stage.span:
            joined.append(copy_stage(source, stage.source))
        joined.append(stage)
        source = source if stage.span > 1 else stage.target
    return (*joined, copy_stage(source, target)) if source != target else tuple(joined)


def cheapest(offers: Iterable[Offer], lines: Lines) -> Offer:
    """Return the cheapest of those that `only` forces, or else of all."""

    def rank(offer: Offer) -> tuple[bool, float, float]:
        is_forced = lines.only == offer.name or lines.only in offer.kinds
        cost = price(offer.stages, lines.size, lines.calls)
        if not lines.is_frugal:
            return not is_forced, 0, cost
        memory = max(peak_memory(offer.stages), lines.memory_limit / 16) if cost < math.inf else cost
        return not is_forced, memory, cost

    return min(offers, key=rank)


def best(steps: Steps, lines: Lines) -> Offer:
    if not steps:
        return Offer("identity", converted(lines.source, (), lines.target))
    m = lengths(steps, lines.n)[-1]
    lines = lines._replace(output_length=None if m == lines.n else m)
    offers = (offer for route in ROUTES for offer in route(steps, lines))
    if is_complex_to_real(steps) and (lines.source.kind, lines.target.kind) == ("c", "f"):
        offers = (_with_real_ends(offer, steps[0], lines) for offer in offers)
    return cheapest(offers, lines)


def _with_real_ends(offer: Offer, pad: Resize, lines: Lines) -> Offer:
    """A real line has no imaginary part at frequencies 0 and n/2, so not even a NaN there may count."""
    if any(stage.takes_real_ends for stage in offer.stages):
        return offer
    fields = lines._replace(output_length=None, target=lines.source).fields
    copy = ResizeStage(step=Resize(pad.n, pad.n), real_ends=1 + (2 * pad.n - 2 == pad.m), **fields)
    return replace(offer, stages=(copy, *offer.stages))


def _diagonal(steps: Steps, lines: Lines) -> Iterator[Offer]:
    if len(steps) == 1 and isinstance(steps[0], Chirp):
        yield Offer("diagonal", (DiagonalStage(chirp=steps[0], **lines.fields),))


def _resized(steps: Steps, lines: Lines) -> Iterator[Offer]:
    """Padding or cropping by itself. Beside an FFT it rides on the gather or the scatter."""
    if len(steps) == 1 and is_copy(steps[0]):
        stage = ResizeStage(step=steps[0], **lines._replace(target=lines.source).fields)
        yield Offer("resize", converted(lines.source, [stage], lines.target))


def _only_moves(steps: Steps) -> bool:
    """Whether no output mixes several inputs, so that a matrix would spread a NaN."""
    return {Chirp, Resize}.issuperset(map(type, steps)) and Resize in map(type, steps)


def _dense(steps: Steps, lines: Lines) -> Iterator[Offer]:
    """One matrix: the product of all the steps."""
    is_affordable = dense_setup_bytes(max(lengths(steps, lines.n))) <= lines.memory_limit
    if len(steps) == 1 and isinstance(zoom := steps[0], Zoom):
        is_affordable = zoom.form == "general" or MATRIX_BYTES * zoom.m * zoom.n <= lines.memory_limit / 2
    if not _only_moves(steps) and (is_affordable or {Dense, Rotation, RealRows} & set(map(type, steps))):
        for stage in dense_stages(steps, **lines.fields):
            yield Offer("dense", converted(lines.source, [stage], lines.target))


def _regrouped(steps: Steps, lines: Lines) -> Iterator[Offer]:
    """The same on a few narrow blocks at once, which together fill the registers."""
    inner, outer = lines.inner, lines.size // (lines.n * lines.inner)
    if not 1 < inner < _REGROUP_BELOW or (outer < 8 and lines.only != "regrouped"):
        return
    for offer in _dense(steps, lines):
        stage, *rest = offer.stages
        assert isinstance(stage, DenseStage)
        counts = range(2, max(2, min(outer // 2, max(stage.bundle, 4 * stage.strip) // inner)) + 1)
        blocks = min(counts, key=lambda own: (round_up(own * inner, stage.strip) + 1) / own)
        fields = lines._replace(target=stage.target).fields
        regrouped = RegroupedStage(wide=replace(stage, inner=blocks * inner), **fields)
        yield Offer("dense", (regrouped, *rest), frozenset(["regrouped"]))


def _real_dense(steps: Steps, lines: Lines) -> Iterator[Offer]:
    """A real matrix in place of the eigenvectors of a real GFT, and then rank-one updates or an FFT."""
    parts = [steps] if isinstance(steps[0], RankOneUpdate) else real_form(steps) or []
    fields, stages = lines.fields, list[Stage]()
    for number, part in enumerate(parts):
        fields["target"] = COMPLEX[lines.source] if number or len(parts) == 1 else lines.source
        if isinstance(part[0], RankOneUpdate):
            stages.append(RankOneStage(step=part[0], **fields))
        elif number:
            stages += best(part, lines._replace(target=fields["target"])).stages
        else:
            stages += dense_stages(part, **fields)
        fields["source"] = fields["target"]
    if stages:
        yield Offer("real dense", converted(lines.source, stages, lines.target))


def _staged(steps: Steps, lines: Lines) -> Iterator[Offer]:
    """Each matrix by itself, and each run of other steps, where multiplying them out would not pay."""
    if len(steps) == 1 or not (any(map(is_matrix, steps)) or _only_moves(steps)):
        return
    runs: list[Steps] = []
    for is_dense, group in itertools.groupby(steps, is_matrix):
        run = tuple(group)
        runs += [(step,) for step in run] if is_dense or _only_moves(run) else [run]
    between = lines.source if lines.source == lines.target and is_real(steps) else COMPLEX[lines.source]
    types = [lines.source, *[between] * (len(runs) - 1), lines.target]
    offers, slot = [], 0
    for own, (source, target) in zip(runs, itertools.pairwise(types), strict=True):
        offers.append(best(own, lines._replace(source=source, target=target)).shifted(slot))
        slot += sum(step.slots for step in own)
        m = lengths(own, lines.n)[-1]
        lines = lines._replace(n=m, size=lines.size // lines.n * m)
    stages = tuple(stage for offer in offers for stage in offer.stages)
    yield Offer("staged", stages, frozenset(offer.name for offer in offers) - {"dense"})


def _engines(recipe: Recipe, **fields: Any) -> Iterator[Offer]:
    """The implementations of the FFT."""
    yield Offer("fft", (FftStage(recipe=recipe, **fields),))
    for stage in lanes_stages(recipe, **fields):
        if recipe.cost(stage.prices) < math.inf:
            yield Offer("lanes", (stage,))


def suits_an_fft(steps: Steps) -> bool:
    return not any(map(is_matrix, steps)) and bool(set(map(type, steps)) & {Fourier, FractionalFourier})


def _whole_lines(steps: Steps, lines: Lines) -> Recipe | None:
    if not suits_an_fft(steps):
        return None
    return StepsRecipe(steps, lines.n, stays_real=lines.source.kind == lines.target.kind == "f")


def _fft(steps: Steps, lines: Lines) -> Iterator[Offer]:
    """Whole lines through FFTs in the cache, with the chirps on the way."""
    if recipe := _whole_lines(steps, lines):
        yield from _engines(recipe, **lines.fields)


def _four_step_lanes(steps: Steps, lines: Lines) -> Iterator[Offer]:
    """The same, with a four-step FFT of each line, which then fills the lanes by itself."""
    if recipe := _whole_lines(steps, lines):
        yield from _line_by_line(recipe, lines)


def _line_by_line(recipe: Recipe, lines: Lines) -> Iterator[Offer]:
    if lines.n >= _FOUR_STEP_FROM or lines.only == "four-step lanes":
        stage = FourStepLanesStage(recipe=recipe, **lines.fields)
        if stage.cost(lines.size) < math.inf:
            yield Offer("lanes", (stage,), frozenset(["four-step lanes"]))


def in_one_pass(recipe: Recipe, lines: Lines) -> list[Offer]:
    """Return the ways to take whole lines through a recipe."""
    return [*_engines(recipe, **lines.fields), *_line_by_line(recipe, lines)]


def _four_step(steps: Steps, lines: Lines) -> Iterator[Offer]:
    """The four-step FFT, as stages over the whole array, which threads can share."""
    n, inner, parts, work = lines.n, lines.inner, four_step.parts_of(steps), COMPLEX[lines.source]
    if not parts or (parts == 2 and inner > 1) or (n < 1024 and lines.only != "split fft"):
        return
    types = list(itertools.pairwise([lines.source, *[work] * (parts - 1), lines.target]))
    for rows in four_step.heights(n):
        offers = []
        for part, (source, target) in enumerate(types):
            recipe = four_step.FourStepPart(steps, n, rows, inner, part)
            apart = inner if part == 1 else n // rows * inner
            layout = {"n": recipe.length, "inner": apart, "source": source, "target": target}
            engines = _engines(recipe, target_inner=rows if (part, parts) == (1, 2) else apart, **layout)
            offers.append(cheapest(engines, lines))
        names = {offer.name for offer in offers}
        stages = tuple(offer.stages[0] for offer in offers)
        if price(stages, lines.size, lines.calls) < math.inf:
            name = "lanes" if names == {"lanes"} else "split fft"
            yield Offer(name, stages, frozenset({"split fft", *names} if len(names) == 1 else ()))


def _halved(steps: Steps, lines: Lines) -> Iterator[Offer]:
    """A real line of even length on the last axis, through a complex FFT of half that."""
    step, source, work = steps[0], lines.source, COMPLEX[lines.source]
    if len(steps) > 1 or not isinstance(step, Fourier) or step.kind == "dst" or step.centred:
        return
    if source == work or lines.inner > 1 or lines.n % 2 or (lines.target == work) == step.is_real:
        return
    fft = _on_pairs(Fourier("dft", step.backward), lines.n, lines)
    stage, middle = functools.partial(HalvesStage, step=step, **lines.fields), fft.stages
    if step.kind == "dct":
        first, last = (halves.SEPARATE, halves.RESTORE) if step.backward else (halves.REORDER, halves.COMBINE)
        stages = stage(operation=first), *middle, stage(operation=last)
    else:
        stages = *middle, stage(operation=halves.HARTLEY if step.is_real else halves.UNFOLD)
    if fft.name != "dense":
        yield replace(fft, stages=stages)


def _halved_one_sided(steps: Steps, lines: Lines) -> Iterator[Offer]:
    """The same, to or from a one-sided spectrum."""
    is_forward, step = lines.source.kind == "f", steps[lines.source.kind == "c" and len(steps) > 1]
    if not isinstance(step, Fourier) or step.kind != "dft" or step.centred or lines.source == lines.target:
        return
    n = lines.n if is_forward else lines.output_length or lines.n
    half = n // 2 + 1
    wanted = (step, Resize(n, half)) if is_forward else (Resize(half, n, is_one_sided=True), step)
    if steps == wanted and lines.inner == 1 and n % 2 == 0:
        fft = _on_pairs(step, n, lines)
        stage = OneSidedStage(step=step, **lines.fields)
        if fft.name != "dense":
            yield replace(fft, stages=(*fft.stages, stage) if is_forward else (stage, *fft.stages))


def _on_pairs(step: Fourier, n: int, lines: Lines) -> Offer:
    """Return the best DFT of real lines of n, whose neighbours are read as complex numbers."""
    work, only = COMPLEX[lines.source], "fft" if lines.only == "halved" else lines.only
    size = lines.size // lines.n * n // 2
    fft = best((step,), lines._replace(n=n // 2, size=size, source=work, target=work, only=only))
    return Offer(fft.name, tuple(replace(stage, span=2) for stage in fft.stages), fft.kinds | {"halved"})


def _padded_first(steps: Steps, lines: Lines) -> Iterator[Offer]:
    """Padding by a copy, for the routes that take only a whole line."""
    pad, rest = steps[0], steps[1:]
    if not isinstance(pad, Resize) or not rest or not suits_an_fft(rest):
        return
    if is_complex_to_real(steps):
        half = pad.m // 2 + 1
        pad, rest = Resize(pad.n, half), (replace(pad, n=half), *rest)
    if is_copy(pad) and pad.m > pad.n:
        copy = best((pad,), lines._replace(target=lines.source))
        offer = best(rest, lines._replace(n=pad.m, size=lines.size // pad.n * pad.m))
        yield Offer("staged", copy.stages + offer.stages)


def _zoomed(steps: Steps, lines: Lines) -> Iterator[Offer]:
    """An LCT on a window whose matrix is Toeplitz, but for a diagonal on each side."""
    if len(steps) == 1 and isinstance(step := steps[0], Zoom) and step.form != "general":
        yield from in_one_pass(ZoomConvolution(step), lines)


ROUTES = [
    _diagonal,
    _resized,
    _dense,
    _regrouped,
    _real_dense,
    _staged,
    _fft,
    _four_step_lanes,
    _four_step,
    _halved,
    _halved_one_sided,
    _padded_first,
    _zoomed,
]
