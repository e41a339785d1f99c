"""Each transform on one axis as a word of steps, first to last, and a formula for its rates.

=  =================================  =  ======================================
C  the factor's chirp, at a rate      A  Q⁻¹
F  the GFT                            E  diag(exp(i·rate·θ))
I  its inverse                        S  Q
P  the phase exp(i·rate)              R  a power of the DFT or DST: A, E and S
G  the gain exp(rate)
=  =================================  =  ======================================

The Hermite branch has a, e and s in place of A, E and S.

The word decides the plan, and the rates only fill it. The formulas take numbers, arrays or tensors.
"""

import math
from collections.abc import Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from .._engine.operator import Operator
from .._engine.planning.blueprint import Blueprint
from .._engine.planning.chain import Chain
from .._engine.steps import Chirp, FractionalFourier, Step
from .._graphs.bases import PeriodicBasis
from .._graphs.record import FactorRecord, beside
from .._support import remembered, weakly
from .parameters import Params

METHODS = ("cmcccm", "cddhfs")
ZERO_B_FORMS = ("auto", "first", "second")
BRANCHES = ("principal", "hermite")
GLCT_WORDS = {"identity": "", "general": "CFCIC", "first": "PCFCICF", "second": "ICFCICP", "cddhfs": "AEIC"}
TAKE_RATES = "CPGERe"
_PHASES = {
    "C": attrgetter("chirp_phases"),
    "P": attrgetter("constant_phases"),
    "G": attrgetter("gain_phases"),
    "E": attrgetter("basis.eigenphases"),
}

Axis = tuple[str, Sequence[Any]]


def glct_form(params: Params, method: str, zero_b_form: str) -> str:
    if method == "cmcccm" and params.b != 0:
        return "general"
    if (method == "cddhfs" or zero_b_form == "auto") and params.is_identity:
        return "identity"
    return method if method == "cddhfs" else params.zero_b_form if zero_b_form == "auto" else zero_b_form


def glct_rates(
    form: str, params: Sequence[Any], count: int, hypot: Any = math.hypot, atan2: Any = math.atan2
) -> Sequence[Any]:
    """Return the rates of one axis among `count`."""
    a, b, c, d = params
    if form == "general":
        return (a - 1) / b, -b, (d - 1) / b
    if form == "first":
        return -0.25 * math.pi / count, (c + 1) / d, d, 1 / d
    if form == "second":
        return -1 / a, -a, (c - 1) / a, 0.25 * math.pi / count
    if form == "cddhfs":
        scale = hypot(a, b)
        return atan2(b, a), (a / scale * c + b / scale * d) / scale
    return ()


def power_word(factor: FactorRecord, branch: str) -> str:
    if not isinstance(factor.basis, PeriodicBasis):
        return "AES"
    return "aes" if branch == "hermite" and factor.basis.kind == "dft" else "R"


def reduced_order(word: str, order: Any) -> Any:
    """Take whole periods off the order of a periodic transform, which is exact."""
    return order if word == "AES" else order - 4 * np.rint(order / 4)


def gfrft_axis(factor: FactorRecord, order: float, branch: str) -> Axis:
    if order in (0, 1, -1):  # these need no eigenvectors
        return {0: "", 1: "F", -1: "I"}[int(order)], ()
    word = power_word(factor, branch)
    return word, (float(reduced_order(word, order)),)


def _step(letter: str, factor: FactorRecord) -> Step:
    basis = factor.basis
    if letter in _PHASES:
        return Chirp((_PHASES[letter](factor),))
    if isinstance(basis, PeriodicBasis) and letter in "Raes":
        if letter == "R":
            return FractionalFourier(basis.kind, basis.centred)
        if letter == "e":
            return Chirp((basis.hermite_phases,))
        return basis.hermite_vectors if letter == "a" else basis.hermite_vectors.inverse()
    forward = basis.step if letter in "FI" else basis.analysis
    return forward if letter in "FA" else forward.inverse()


def blueprint_of(factors: Sequence[FactorRecord], words: Sequence[str], real: bool = False) -> Blueprint:
    return _blueprint(factors[0], tuple(words), real, *map(weakly, factors[1:]))


@remembered()
def _blueprint(first: FactorRecord, words: tuple[str, ...], real: bool, *others: FactorRecord) -> Blueprint:
    factors, chains = (first, *others), []
    for factor, word in zip(factors, words, strict=True):
        with beside(other for other in factors if other is not factor):
            steps = [_step(letter, factor) for letter in word]
        chains.append(Chain(steps, factor.n, None, factor.kept.budget, sum(factor.footprint().values())))
    return Blueprint(chains, real)


def without_idle_steps(word: str, rates: Sequence[Any]) -> Axis:
    """A step at the rate 0 does nothing, and its phases may be costly to find."""
    pending = iter(rates)
    kept = "".join(letter for letter in word if letter not in TAKE_RATES or next(pending))
    return kept, list(filter(None, rates))


def operator_of(factors: Sequence[FactorRecord], axes: Sequence[Axis], real: bool = False) -> Operator:
    words, rates = [], list[float]()
    for word, own in axes:
        if 0 in own:
            word, own = without_idle_steps(word, own)
        words.append(word)
        rates += own
    return Operator(blueprint_of(factors, words, real), tuple(rates))
