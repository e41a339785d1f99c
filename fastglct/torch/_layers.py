"""Layers, whose parameters cannot leave the set of valid transforms."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import torch

from .._graphs.factor import factor_record
from .._graphs.product import as_factors
from .._graphs.record import FactorRecord
from .._graphs.spectrum import GROUPINGS
from .._support import check_option, warn
from .._transforms import forms
from .._transforms.definitions import GFRFT, GFT, GLCT, ChirpMultiply
from .._transforms.parameters import Params
from .._transforms.transform import Transform
from ._families import Formula, Rule, checked, gfrft_rule, glct_rule
from ._functions import in_double, order_rows, param_rows, run
from ._tracing import uncompiled

#: Below this |b|, the numbers a and d keep less than half the digits of the outer chirps' rates.
_SMALL_B = 1e-7
_GROUPING_CODE = "grouping_code"
#: Within this of log|a| = 0, a few steps of an optimiser reach the jump between the b = 0 forms.
_NEAR_THE_JUMP = 0.01


def _where_possible(move: Callable[[torch.Tensor], torch.Tensor], values: torch.Tensor) -> torch.Tensor:
    """MPS has no double precision. The values are read on the CPU anyway, so there they stay."""
    try:
        return move(values)
    except TypeError as error:
        if values.dtype != torch.float64 or "MPS" not in str(error):
            raise
        return values


def _never_narrowed(move: Callable[[torch.Tensor], torch.Tensor], values: torch.Tensor) -> torch.Tensor:
    """A rate multiplies phases of many radians, so in half precision it would give another transform."""
    moved = move(values)
    return values.to(moved.device) if moved.is_floating_point() and moved.itemsize < 4 else moved


def _as_buffer(code: int) -> torch.Tensor:
    """A float, so that averages of states keep it."""
    return torch.tensor(code, dtype=torch.float32, device="cpu")


class _Layer(torch.nn.Module):
    #: The argument that decides what the learned numbers mean, and its values.
    _option: tuple[str, tuple[str, ...]]

    def __init__(self, graphs: Any, axes: Any) -> None:
        super().__init__()
        self.factors, self.axes = as_factors(graphs, f"a {type(self).__name__}"), axes

    def _hold(self, name: str, values: torch.Tensor, trainable: bool) -> None:
        values = _where_possible(lambda own: own.to(torch.get_default_device()), values.detach().clone())
        if trainable:
            self.register_parameter(name, torch.nn.Parameter(values))
        else:
            self.register_buffer(name, values)

    def _apply(self, fn: Any, recurse: bool = True) -> Any:
        return super()._apply(
            functools.partial(_where_possible, functools.partial(_never_narrowed, fn)), recurse
        )

    def _code(self) -> int:
        name, choices = self._option
        return choices.index(getattr(self, name))

    def _implied_code(self, state: dict[str, Any], prefix: str) -> int:
        """Return the code of a state that has none: ours, unless its numbers show otherwise."""
        return self._code()

    def _codes(self) -> dict[str, int]:
        """Return what gives the learned numbers their meaning. Bit k of the last is the rule of graph k."""
        is_global = (not factor_record(factor).has_basis_of("local") for factor in self.factors)
        return {
            f"{self._option[0]}_code": self._code(),
            _GROUPING_CODE: sum(own << axis for axis, own in enumerate(is_global)),
        }

    def _hold_codes(self) -> None:
        for name, code in self._codes().items():
            self._hold(name, _as_buffer(code), False)

    def _save_to_state_dict(self, destination: Any, prefix: str, keep_vars: bool) -> None:
        super()._save_to_state_dict(destination, prefix, keep_vars)
        for name, code in self._codes().items():
            if not keep_vars and (key := prefix + name) in destination:
                # The buffer's own value does not outlast `to_empty`.
                destination[key] = torch.full_like(destination[key], code)

    def _load_from_state_dict(self, state: Any, prefix: str, *reports: Any) -> None:
        (name, choices), errors, stored = self._option, reports[-1], list[int | None]()
        has_state = any(key.startswith(prefix) for key in state)
        for buffer, ours in self._codes().items():
            given = state.pop(prefix + buffer, None)  # PyTorch hands us a copy
            stored.append(None if given is None or given.is_meta else round(given.item()))
            if buffer in self._buffers:  # unless an earlier release pickled this layer
                state[prefix + buffer] = _as_buffer(ours) if given is None else torch.full_like(given, ours)
        code, rules = stored
        for key in prefix + "coordinates", prefix + "order":
            if getattr(state.get(key), "dtype", None) in (torch.float16, torch.bfloat16):
                warn(
                    f"{key} was stored in half precision, and so may give another transform than was learned"
                )
        code = self._implied_code(state, prefix) if code is None else code
        for axis, factor in enumerate(self.factors if has_state else ()):
            grouping = None if rules is None else GROUPINGS[rules >> axis & 1]
            factor_record(factor).check_stored(f"the state of {prefix.rstrip('.') or 'the layer'}", grouping)
        if code == self._code():
            super()._load_from_state_dict(state, prefix, *reports)
        else:
            theirs = dict(enumerate(choices)).get(code, code)
            errors.append(
                f"{prefix.rstrip('.') or 'the layer'} has {name}={getattr(self, name)!r}, but its state was "
                f"saved with {name}={theirs!r}, where the same numbers give another transform"
            )

    def _rows(self) -> torch.Tensor:
        raise NotImplementedError

    def _rule(self) -> Rule:
        raise NotImplementedError

    def _with_values(self) -> torch.Tensor:
        if (rows := self._rows()).is_meta:
            raise ValueError("the layer's parameters are on the meta device, and have no values")
        return rows

    def _run(self, x: torch.Tensor, inverse: bool) -> torch.Tensor:
        rows = in_double(self._rows()).expand(len(self.factors), -1)
        return run(x, self.factors, rows, self._rule(), inverse, self.axes, None, None)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        """Return :math:`T x`."""
        return uncompiled(self._run, x, False)

    def inverse(self, y: torch.Tensor) -> torch.Tensor:
        """Return :math:`T^{-1} y`, with the same parameters."""
        return uncompiled(self._run, y, True)

    def extra_repr(self) -> str:
        return " x ".join(str(factor.n) for factor in self.factors)


class GLCTLayer(_Layer):
    r"""A GLCT with learnable parameters, for which :math:`ad - bc = 1` by construction.

    The layer learns three numbers for each set of parameters, in `coordinates`:

    - For "cmcccm" they are :math:`(p, b, q)`, of :math:`C(q) F^{-1} C(-b) F C(p)`. Then :math:`a = 1 + bp`,
      :math:`d = 1 + bq` and :math:`c = p + q + bpq`. Nothing is divided, so a and b pass smoothly through 0.
      At b = 0 it is the chirp :math:`C(p + q)`, and the identity is the origin.
    - Other parameters with b = 0 give a different transform, which is no limit of those. A layer that
      starts there keeps b = 0, and learns :math:`\log|a|` and c.
    - For "cddhfs" they are the angle, the logarithm of the scale, and the chirp's rate.

    Parameters
    ----------
    graphs, method
        As for `fastglct.GLCT`.
    params : array_like
        Where to start. One set is shared by the axes, and a set for each factor is learned for each.
    trainable : bool
        Whether `coordinates` is a parameter, or a buffer.
    axes : sequence of int, optional
        The graph axes of the signals. By default the last.

    Examples
    --------
    >>> layer, x = ft.GLCTLayer(fg.ring(16), (0.8, 0.6, -0.3)), torch.ones(16)
    >>> layer(x).abs().sum().backward()
    >>> torch.optim.SGD(layer.parameters(), lr=0.1).step()
    >>> np.allclose(layer.transform()(x), layer(x).detach(), atol=1e-5)
    True
    """

    coordinates: torch.Tensor
    #: For each set, the sign of a if it keeps b = 0, and otherwise 0.
    flat_signs: torch.Tensor
    _option = "method", forms.METHODS

    def __init__(
        self, graphs: Any, params: Any, trainable: bool = True, *, method: str = "cmcccm", axes: Any = None
    ) -> None:
        super().__init__(graphs, axes)
        self.method = check_option("method", method, forms.METHODS)
        given = [checked(row) for row in param_rows(params, len(self.factors)).tolist()]
        if trainable and method == "cddhfs" and any(row.is_identity for row in given):
            warn(
                "under 'cddhfs' the identity stands apart from its neighbours and has no gradient; "
                "start elsewhere"
            )
        rows = in_double([_coordinates(method, row) for row in given])
        if trainable and any(sign and abs(scale) < _NEAR_THE_JUMP for scale, _, _, sign in rows.tolist()):
            warn(
                "with b = 0 the transform jumps from one form to the other at |a| = 1, so the loss can jump "
                "at the first step; start with |a| further from 1, or with b ≠ 0: (1, 1e-6, c) is near the "
                "chirp C(c)"
            )
        self._hold("coordinates", rows[:, :3], trainable)
        self._hold("flat_signs", rows[:, 3].to(torch.int8), trainable=False)
        self._hold_codes()

    def _implied_code(self, state: dict[str, Any], prefix: str) -> int:
        signs = state.get(f"{prefix}flat_signs")
        is_flat = isinstance(signs, torch.Tensor) and not signs.is_meta and signs.any()
        return forms.METHODS.index("cmcccm") if is_flat else self._code()

    @property
    def params(self) -> torch.Tensor:
        """(a, b, c, d) on each axis, as a function of the coordinates."""
        rows = self._with_values().expand(len(self.factors), -1)
        return torch.stack(
            [torch.stack(_params(self.method, bool(row[3]), row.unbind(), torch)) for row in rows]
        )

    def transform(self) -> Transform:
        """Return the plain `fastglct.GLCT` with the learned values.

        Where b has come within 1e-7 of 0, the numbers (a, b, c, d) cannot hold them. The result is then
        the same map as a composition of chirps and GFTs.
        """
        rows = in_double(self._with_values()).expand(len(self.factors), -1).tolist()
        params = [_params(self.method, bool(row[3]), row, math) for row in rows]
        is_small = [
            self.method == "cmcccm" and not row[3] and abs(row[1]) < _SMALL_B and any(row) for row in rows
        ]
        whole = GLCT(
            self.factors,
            [(1, 0, 0, 1) if small else own for own, small in zip(params, is_small, strict=True)],
            self.method,
        )
        if not any(is_small):
            return whole
        first, middle, last = (
            ChirpMultiply(
                self.factors, [sign * row[at] * small for row, small in zip(rows, is_small, strict=True)]
            )
            for at, sign in enumerate((1, -1, 1))
        )
        return last @ GFT(self.factors).inverse @ middle @ GFT(self.factors) @ first @ whole

    def _rows(self) -> torch.Tensor:
        return torch.cat([self.coordinates, self.flat_signs[:, None].to(self.coordinates)], dim=1)

    def _rule(self) -> Rule:
        def rule(factor: FactorRecord, row: list[float]) -> tuple[str, Formula]:
            if not all(map(math.isfinite, row)):
                raise ValueError(f"the layer's coordinates must be finite; got {row[:3]}")
            if self.method == "cmcccm" and not row[3]:
                return forms.GLCT_WORDS["general"], lambda own, _: (own[0], -own[1], own[2])
            params_of = functools.partial(_params, self.method, bool(row[3]))
            return glct_rule(self.method, "auto", len(self.factors), params_of)(factor, row)

        return rule


def _coordinates(method: str, params: Params) -> tuple[float, ...]:
    a, b, c, d = params
    if method == "cddhfs":
        angle, rate = forms.glct_rates("cddhfs", params, 1)
        return angle, math.log(math.hypot(a, b)), rate, 0
    if b != 0:
        return (a - 1) / b, b, (d - 1) / b, 0
    return (0, 0, 0, 0) if params.is_identity else (math.log(abs(a)), 0, c, math.copysign(1, a))


def _params(method: str, is_flat: bool, row: Sequence[Any], xp: Any) -> tuple[Any, ...]:
    p, b, q, sign = row
    if method == "cddhfs":
        cosine, sine, scale = xp.cos(p), xp.sin(p), xp.exp(b)
        return (
            scale * cosine,
            scale * sine,
            q * scale * cosine - sine / scale,
            q * scale * sine + cosine / scale,
        )
    if is_flat:
        return sign * xp.exp(p), 0 * b, q, sign * xp.exp(-p)
    return 1 + b * p, b, p + q + b * p * q, 1 + b * q


class GFRFTLayer(_Layer):
    r"""A graph fractional Fourier transform :math:`F^\alpha` whose `order` is learnable.

    Parameters
    ----------
    graphs, branch
        As for `fastglct.GFRFT`.
    order : float, or one for each factor
        Where to start. One number is shared by the axes.
    trainable, axes
        As for `GLCTLayer`.

    Examples
    --------
    >>> layer = ft.GFRFTLayer([fg.ring(8), fg.path(4)], (0.5, 0.25), branch="hermite")
    >>> layer(torch.ones(3, 8, 4)).dtype, layer.transform().order
    (torch.complex64, (0.5, 0.25))
    """

    order: torch.Tensor
    _option = "branch", forms.BRANCHES

    def __init__(
        self, graphs: Any, order: Any, trainable: bool = True, *, branch: str = "principal", axes: Any = None
    ) -> None:
        super().__init__(graphs, axes)
        self.branch = check_option("branch", branch, forms.BRANCHES)
        self._hold("order", order_rows(order, len(self.factors)).squeeze(), trainable)
        self._hold_codes()

    def transform(self) -> Transform:
        """Return the plain `fastglct.GFRFT` with the learned order."""
        return GFRFT(self.factors, self._with_values().reshape(self.order.shape).tolist(), self.branch)

    def _code(self) -> int:
        """The branches differ only on a circulant graph."""
        words = (forms.power_word(factor_record(factor), self.branch) for factor in self.factors)
        return super()._code() * ("aes" in words)

    def _rows(self) -> torch.Tensor:
        return self.order.reshape(self.order.numel(), 1)

    def _rule(self) -> Rule:
        return gfrft_rule(self.branch)
