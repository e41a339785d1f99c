"""The reusable transform: calling, inverting, composing and inspecting it."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._critical import critical_section
from .._engine.composition import in_turn
from .._engine.filters import Filter, aligned
from .._engine.linear_map import LinearMap
from .._engine.running.cores import resolve_workers
from .._graphs.factor import Factor, factor_record
from .._interop import chunked
from .._labels.pairing import Shuffled
from .._limits import require_memory
from .._support import Array, assignable, check_option, lazy
from .masks import labelled_result, read_mask
from .record import MULTIPLY, Ends, Rope, Term, TransformRecord, flattened, records_in, warn_of_junction

ROUTES = ("auto", "fft", "lanes", "dense")
#: A composition of more is put together on first use.
_FEW_TERMS = 16
_SHOWN_TERMS = 16


class Transform:
    r"""A linear map of signals on a product of graphs.

    `GLCT`, `GFT`, `GFRFT`, `ChirpMultiply`, `LCT`, `ZoomLCT` and `FRFT` have one matrix for each axis,
    :math:`T = T_1 \otimes \dots \otimes T_m`, and `Multiply` is pointwise. ``T2 @ T1`` applies T1 and then
    T2, as one plan.

    A transform plans on first use, and shares its plans with those that differ from it in their parameters
    or values alone. Any number of threads may call it at once, and it can be pickled.

    Examples
    --------
    >>> graphs = [fg.ring(6), fg.path(4)]
    >>> T = fg.GFT(graphs) @ fg.ChirpMultiply(graphs, 0.3)
    >>> x = np.arange(24.0).reshape(6, 4)
    >>> np.allclose(T.inverse(T(x)), x)
    True
    """

    __array_ufunc__ = None  # so that `array @ T` is an error, not an array of objects

    def __init__(self, operator: LinearMap, terms: tuple[Term, ...]) -> None:
        self._record, self._operator = TransformRecord(operator, terms), operator

    @property
    def _rope(self) -> Rope:
        return self._record

    @lazy
    def _ends(self) -> Ends:
        return self._record.ends

    @lazy
    def _filter(self) -> Filter:
        self._record.check_invertible()
        return Filter(self._operator)

    @lazy
    def _plain(self) -> type[Array] | None:
        """The type that may skip the input adapter. None may, if that has a warning for plain arrays."""
        factors = self._record.terms[0].factors or self.factors
        return None if Shuffled in [type(factor_record(own).labels) for own in factors] else np.ndarray

    @property
    def shape(self) -> tuple[int, ...]:
        """The sizes of the graph axes."""
        return self._ends.shape

    @assignable
    def output_shape(self) -> tuple[int, ...]:
        """The sizes of the result's graph axes."""
        return self._ends.output_shape

    @assignable
    def spacing(self) -> tuple[float, ...]:
        """The distance between the input's samples on each axis, if an `LCT` or `ZoomLCT` reads them.

        Examples
        --------
        >>> T = fg.LCT(64, (1, 0.5, 0, 1), spacing=0.125, output_spacing=0.25)
        >>> T.inverse.spacing, (T.inverse @ T).output_spacing
        ((0.25,), (0.125,))
        """
        return self._grid("spacing", self._ends.first.spacing(of_result=False))

    @assignable
    def output_spacing(self) -> tuple[float, ...]:
        """The distance between the result's samples on each axis, if an `LCT` or `ZoomLCT` gives them."""
        return self._grid("output_spacing", self._ends.last.spacing(of_result=True))

    def _grid(self, name: str, spacing: tuple[float, ...] | None) -> tuple[float, ...]:
        if spacing is None:
            raise AttributeError(f"{self!r} has no {name}, as only an LCT or ZoomLCT has a physical grid")
        return tuple(spacing)

    @property
    def factors(self) -> tuple[Factor, ...]:
        """Each graph axis's factor; in a composition, the first. `Multiply` and `ZoomLCT` have none."""
        return self._ends.first.factors

    def __call__(self, x: Any, axes: Any = None, out: Any = None, workers: int | None = None) -> Any:
        r"""Transform a signal, or a batch of them: :math:`y = T x`.

        Parameters
        ----------
        x : array_like, xarray.DataArray or dask.array.Array
            Axes that are not graph axes are batch axes. It is not changed, unless it is `out`.
            Labels, of pandas, xarray or `Signal`, bring it into the order of `Factor.nodes`.
        axes : sequence of int or of dimension names, optional
            The axis of each factor. By default the last m.
        out : numpy.ndarray, optional
            Where to write the result; of the result's shape and dtype.
        workers : int, optional
            Threads, as in `scipy.fft`. By default all usable cores, or 1 in each Dask task.

        Returns
        -------
        array
            A `DataArray` or Dask array if x is one. Single precision stays single, and all else is double.
            It is complex, unless both the signal and the transform are real.

        Examples
        --------
        >>> T = fg.GLCT([fg.ring(6), fg.path(4)], (0.8, 0.6, -0.3))
        >>> y = T(np.ones((6, 10, 4), np.float32), axes=(0, 2))
        >>> y.shape, y.dtype.name
        ((6, 10, 4), 'complex64')
        """
        if type(x) is self._plain:
            return self._operator.apply(x, axes, out, workers)
        entry = self._record.enter(x, axes, allow_lazy=True)
        y = self._apply(entry.data, entry.axes, out, workers)
        if not entry.given.labels:
            return y
        if self._ends.first.name == MULTIPLY:
            return entry.as_it_came(y)
        return entry.in_vertex_order(y, self._record.result_names())

    def _apply(self, data: Any, axes: tuple[int, ...], out: Any, workers: int | None) -> Any:
        if isinstance(data, np.ndarray):
            return self._operator.apply(data, axes, out, workers)
        if out is not None:
            raise TypeError("out must be None for a Dask array, whose result is lazy")
        threads = 1 if workers is None else resolve_workers(workers)
        return chunked.apply(self._operator, data, axes, threads)

    @property
    def inverse(self) -> "Transform":
        """The exact inverse :math:`T^{-1}`. It is itself a transform, so call it as ``T.inverse(y)``.

        For a `GFT` on a partial basis it is the synthesis: ``T(T.inverse(c))`` is c, and
        ``T.inverse(T(x))`` is the projection of x on the modes.

        Raises
        ------
        ValueError
            If there is none: for a `ZoomLCT`, a `Multiply` that holds a 0, or a composition with a partial
            basis. `adjoint` always exists.

        Warns
        -----
        UserWarning
            If it holds a `Multiply`, and a round trip in double precision is off by over 1e-10.

        Examples
        --------
        >>> T = fg.GLCT(fg.path(5), (0.8, 0.6, -0.3), method="cddhfs")
        >>> np.allclose(T.inverse(T(np.arange(5))), np.arange(5))
        True
        """
        return self._inverse

    @property
    def adjoint(self) -> "Transform":
        """The conjugate transpose :math:`T^H`. It is the inverse if every step is unitary.

        Examples
        --------
        >>> T = fg.GFRFT(fg.path(5), 0.4)
        >>> np.allclose(T.adjoint.matrix(), T.matrix().conj().T)
        True
        """
        return self._adjoint

    @lazy
    def _inverse(self) -> "Transform":
        self._record.check_invertible()
        terms = tuple(term._replace(inverse=not term.inverse) for term in self._record.terms[::-1])
        inverse = self._operator.inverse()
        self._operator.warn_of_round_trip(inverse, both_ways=True)
        return Transform(inverse, terms)

    @lazy
    def _adjoint(self) -> "Transform":
        terms = tuple(term._replace(adjoint=not term.adjoint) for term in self._record.terms[::-1])
        return Transform(self._operator.adjoint(), terms)

    def __matmul__(self, first: "Transform") -> "Transform":
        if not isinstance(first, Transform):
            raise TypeError(
                f"@ composes two transforms; got {type(first).__name__}. To transform a signal, call T(x)"
            )
        if (given := first._ends.output_shape) != self.shape:
            raise ValueError(f"@ needs transforms that meet in the same shape; got {self.shape} and {given}")
        warn_of_junction(first._ends.last, self._ends.first)
        return composed(first, self)

    def filter(
        self,
        x: Any,
        mask: Any,
        *,
        real: bool = False,
        axes: Any = None,
        out: Any = None,
        workers: int | None = None,
    ) -> Any:
        r"""Return :math:`T^{-1}(\mathrm{mask} \odot T x)`, tile by tile.

        The result holds the spectrum on its way. Where it cannot, as when only the real part is wanted, a
        buffer holds that of a few signals, or of one large one. Dask stores each chunk's. A bank of masks
        stores one spectrum of x, which they all share.

        Parameters
        ----------
        x : array_like, xarray.DataArray or dask.array.Array
            A signal or a batch. Labelled data is paired with the vertices, and returns in its own order.
        mask : array_like or callable
            Finite gains, real or complex. Its last axes follow the factors, and broadcast to `output_shape`.
            Any others broadcast against x's batch axes, and new ones come first in the result: for x of
            shape ``(B, *shape)``, a mask of that shape gives each signal its own, and one of
            ``(K, 1, *shape)`` is a bank of K. If it and x are both `DataArray` objects, it broadcasts by
            dimension name. On a `GFT` it may be a function of each factor's eigenvalues, which come
            shaped as by `numpy.ix_`.
        real : bool
            Whether to return only the real part.
        axes, out, workers
            As for calling the transform.

        Examples
        --------
        >>> T = fg.GFT([fg.ring(6), fg.path(4)])
        >>> mean_only = np.eye(1, 24).reshape(6, 4)
        >>> np.allclose(T.filter(np.arange(24).reshape(6, 4), mean_only, real=True), 11.5)
        True
        >>> diffused = T.filter(np.arange(24).reshape(6, 4), lambda days, sites: np.exp(-99 * (days + sites)))
        >>> np.allclose(diffused, 11.5)
        True
        >>> bank = np.exp(-np.multiply.outer([0.1, 1, 10], T.eigenvalues))
        >>> T.filter(np.ones((5, 6, 4)), bank[:, None], real=True).shape
        (3, 5, 6, 4)
        """
        if callable(mask):
            if isinstance(mask, Transform):
                raise TypeError(
                    f"mask is the transform {mask!r}; pass an array of gains, or compose T.inverse @ mask @ T"
                )
            mask = self._evaluated(mask)
        sizes = self._ends.output_shape
        if type(x) is self._plain:
            return self._filter(x, axes, out, workers, read_mask(mask, sizes), bool(real))
        entry = self._record.enter(x, axes, allow_lazy=True)
        gains = read_mask(mask, sizes, entry)
        if not entry.is_lazy:
            result = self._filter(entry.data, entry.axes, out, workers, gains, bool(real))
            return labelled_result(result, out, mask, entry)
        inverse = self.inverse
        spectrum, gains, axes = aligned(self._apply(entry.data, entry.axes, out, workers), gains, entry.axes)
        result = inverse._apply(chunked.multiply(spectrum, "mask", gains), axes, None, workers)
        return labelled_result(result.real if real else result, None, mask, entry)

    def _evaluated(self, mask: Callable[..., Any]) -> Any:
        raise TypeError(
            f"mask may be a function only on a GFT, whose coefficients have eigenvalues; on {self!r}, "
            "pass an array"
        )

    def matrix(self) -> Array:
        r"""Return the matrix that acts on the C-flattened signal, such as :math:`T_1 \otimes T_2`.

        Examples
        --------
        >>> T = fg.GFT([fg.ring(3), fg.path(4)])
        >>> x = np.arange(12.0).reshape(3, 4)
        >>> np.allclose(T.matrix() @ x.ravel(), T(x).ravel())
        True
        """
        rows, columns = math.prod(self._ends.output_shape), math.prod(self.shape)
        require_memory(16 * rows * columns, f"the {rows} x {columns} matrix of this transform")
        return self._operator.matrix()

    def aslinearoperator(self, *, workers: int | None = None) -> Any:
        """Return the transform as a `scipy.sparse.linalg.LinearOperator` on C-flattened signals.

        Examples
        --------
        >>> from scipy.sparse.linalg import lsqr
        >>> A = fg.GLCT([fg.ring(3), fg.path(4)], (0.8, 0.6, -0.3)).aslinearoperator()
        >>> np.allclose(lsqr(A, A @ np.arange(12.0))[0], np.arange(12.0))
        True
        """
        with critical_section():
            from .._interop.linear import SignalOperator

        resolve_workers(workers)
        dtype = self._operator.result_type(np.dtype(np.float64))
        return SignalOperator(self, self.adjoint, dtype, workers)

    def explain(self, batch: int = 1, dtype: Any = np.float64) -> str:
        """Describe the plan: each axis's route and its real multiplications, in running order.

        With a `Multiply`, an axis has a row for each time that the plan comes to it.

        Parameters
        ----------
        batch : int
            The number of signals. A large batch can repay fusing an axis into one matrix.
        dtype : dtype
            The signal's type. A real signal halves the first dense product.

        Examples
        --------
        >>> print(fg.GFT([fg.ring(1024), fg.comet(6)]).with_route("fft").explain())
        GFT(1024 x 6) on 1 float64 signal
        axis     n  route       real multiplications  stages
           1     6  dense                     36,864  6x6 real matrix
           0  1024  fft                      172,032  1 FFT of 1024
        total for each signal                208,896
        """
        plans, size = self._record.plan(batch, dtype), math.prod(self.shape)
        counts = [size * plan.multiplications for plan in plans]
        wide = max(4, len(str(max(plan.n for plan in plans))))
        lines = [
            f"{self!r} on {batch} {np.dtype(dtype)} signal{'s' * (batch > 1)}",
            f"axis  {'n':>{wide}}  {'route':10}  real multiplications  stages",
        ]
        for plan, count in zip(plans, counts, strict=True):
            stages = ", ".join(plan.labels) or "none"
            axis = "all" if plan.axis is None else plan.axis
            lines.append(f"{axis:>4}  {plan.n:{wide}}  {plan.route:10}  {count:20,.0f}  {stages}")
        return "\n".join([*lines, f"{'total for each signal':{wide + 18}}  {sum(counts):20,.0f}"])

    def with_route(self, route: str) -> "Transform":
        """Return the same map, held to a route on every axis that has it. `explain` shows the result.

        Parameters
        ----------
        route : {"fft", "lanes", "dense", "auto"}
            "fft" runs a ring or path on FFTW, at :math:`O(n \\log n)` a line. "lanes" runs it on our own
            FFT, with one line in each vector lane. "dense" multiplies each axis out into one matrix, at
            :math:`O(n^2)`, if that fits the memory limit. "auto" lets the planner choose, as by default.

        Examples
        --------
        >>> T = fg.GLCT(fg.ring(512), (0.8, 0.6, -0.3))
        >>> [fg.planned_multiplications(T.with_route(route), 100, complex) for route in ("fft", "dense")]
        [24576.0, 786432.0]
        """
        return self._routed(None if check_option("route", route, ROUTES) == "auto" else route)

    def _routed(self, route: str | None) -> "Transform":
        held = type(self).__new__(type(self))
        Transform.__init__(held, self._operator.routed(route), self._record.terms)
        return held

    def __repr__(self) -> str:
        terms = [term for own in records_in(self._rope) for term in own.terms][::-1]
        if len(terms) > _SHOWN_TERMS:
            return " @ ".join(map(str, [*terms[:4], f"<{len(terms) - 8} more>", *terms[-4:]]))
        return " @ ".join(map(str, terms))

    def __getstate__(self) -> dict[str, Any]:
        return {"_operator": self._operator, "_record": self._record}


class _LongComposition(Transform):
    """It is put together when it is first used, so that `@` never goes through all its terms."""

    def __init__(self, rope: Rope, ends: Ends) -> None:
        self._pieces = rope
        vars(self)["_ends"] = ends

    @property
    def _rope(self) -> Rope:
        return self._pieces

    @lazy
    def _record(self) -> TransformRecord:  # type: ignore[override]
        return flattened(self._pieces)

    @lazy
    def _operator(self) -> LinearMap:  # type: ignore[override]
        return self._record.operator

    def _routed(self, route: str | None) -> Transform:
        return Transform(self._operator.routed(route), self._record.terms)

    def __reduce__(self) -> tuple[Any, ...]:
        return Transform, (self._operator, self._record.terms)


def composed(first: Transform, second: Transform) -> Transform:
    if first._ends.terms + second._ends.terms > _FEW_TERMS:
        return _LongComposition((first._rope, second._rope), first._ends.then(second._ends))
    operator = in_turn([first._operator, second._operator])
    return Transform(operator, first._record.terms + second._record.terms)


def transform_record(transform: Transform) -> TransformRecord:
    return transform._record
