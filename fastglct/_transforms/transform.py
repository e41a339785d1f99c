"""The reusable transform: calling, inverting, composing and inspecting it."""

import math
import sys
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._engine.buffers import new_result
from .._engine.cores import resolve_workers
from .._engine.operator import Operator
from .._engine.planner import AxisPlan, Chain, check_condition
from .._engine.program import Program
from .._graphs.factor import Factor
from .._interop import chunked, labelled
from .._limits import require_memory
from .._support import Array, check_finite, check_integer, lazy, numeric_array
from .signals import check_out, graph_axes, read_signal, working_type

_SHORTCUTS = 16


@dataclass(frozen=True)
class Term:
    """How one of the definitions was called: enough to build it again."""

    name: str
    factors: tuple[Factor, ...]
    arguments: dict[str, Any]
    inverse: bool = False
    adjoint: bool = False

    def __str__(self) -> str:
        arguments = [" x ".join(str(factor.n) for factor in self.factors)]
        for name, value in self.arguments.items():
            shared = isinstance(value, tuple) and len(set(value)) == 1
            arguments.append(f"{name}={value[0] if shared else value!r}")
        return f"{self.name}({', '.join(arguments)}){'.inverse' * self.inverse}{'.adjoint' * self.adjoint}"


class Transform:
    r"""A linear map with one matrix for each graph axis, :math:`T = T_1 \otimes \dots \otimes T_m`.

    Get one from `GLCT`, `GFT`, `GFRFT` or `ChirpMultiply`. It plans on first use and keeps its
    plans. Any number of threads may call it at once, and it can be pickled. ``T2 @ T1`` applies
    T1 and then T2, fused into one pass over the data.

    Examples
    --------
    >>> graphs = [fg.ring(6), fg.path(4)]
    >>> T = fg.GFT(graphs) @ fg.ChirpMultiply(graphs, 0.3)
    >>> x = np.arange(24.0).reshape(6, 4)
    >>> np.allclose(T.inverse(T(x)), x)
    True
    """

    __array_ufunc__ = None  # so that `array @ T` is an error, not an array of objects

    def __init__(self, operator: Operator, terms: tuple[Term, ...]) -> None:
        check_condition(operator.chains, np.dtype(np.complex128))
        self._operator, self._terms = operator, terms
        self._shortcuts: dict[object, Program] = {}

    @property
    def shape(self) -> tuple[int, ...]:
        """The sizes of the graph axes."""
        return self._operator.shape

    @property
    def factors(self) -> tuple[Factor, ...]:
        """The factor of each graph axis; for a composition, those of the transform applied first."""
        return self._terms[0].factors

    def __call__(self, x: Any, axes: Any = None, out: Any = None, workers: int | None = None) -> Any:
        r"""Transform a signal, or a batch of them: :math:`y = T x`.

        Parameters
        ----------
        x : array_like, xarray.DataArray or dask.array.Array
            Axes that are not graph axes are batch axes. It is not changed, unless it is `out`.
        axes : sequence of int or of dimension names, optional
            The axis of each factor. By default the last m.
        out : numpy.ndarray, optional
            Where to write the result; of the result's shape and dtype.
        workers : int, optional
            Threads, as in `scipy.fft`. By default all usable cores, or 1 in each Dask task.

        Returns
        -------
        array
            Of the same kind as x. Single precision stays single, and all else is double. It is
            complex, unless both the signal and the transform are real.

        Examples
        --------
        >>> T = fg.GLCT([fg.ring(6), fg.path(4)], (0.8, 0.6, -0.3))
        >>> y = T(np.ones((6, 10, 4), np.float32), axes=(0, 2))
        >>> y.shape, y.dtype.name
        ((6, 10, 4), 'complex64')
        """
        key = None
        if type(x) is np.ndarray:
            if axes is None and out is None and (workers is None or type(workers) is int):
                flags = x.flags
                if flags.c_contiguous and flags.aligned:
                    key = (x.shape, x.dtype, workers)
                    program = self._shortcuts.get(key)
                    if program is not None:  # these very arguments have passed the checks before
                        return program(x)
        elif _is_instance(x, "xarray", "DataArray"):
            return labelled.apply(
                x, axes, len(self.shape), lambda data, at: self(data, at, out, workers), keep_labels=False
            )
        elif _is_instance(x, "dask.array", "Array"):
            if out is not None:
                raise TypeError("out must be None for a Dask array, whose result is lazy")
            threads = 1 if workers is None else resolve_workers(workers)
            return chunked.apply(
                self._operator, x, working_type(x.dtype), graph_axes(x.shape, self.shape, axes), threads
            )
        array, source, resolved = read_signal(x, self.shape, axes)
        threads = resolve_workers(workers)
        if out is not None:
            self._operator.apply(
                array,
                source,
                resolved,
                check_out(out, array.shape, self._operator.result_type(source)),
                threads,
            )
            return out
        y = self._operator.apply(array, source, resolved, None, threads)
        if key is not None and array.dtype == source and array.size:
            if len(self._shortcuts) >= _SHORTCUTS:
                self._shortcuts.clear()
            self._shortcuts[key] = self._operator.program(array.shape, resolved, source, threads)
        return y

    @property
    def inverse(self) -> "Transform":
        """The exact inverse :math:`T^{-1}`, itself a transform: call it as ``T.inverse(y)``.

        Examples
        --------
        >>> T = fg.GLCT(fg.path(5), (0.8, 0.6, -0.3), method="cddhfs")
        >>> np.allclose(T.inverse(T(np.arange(5))), np.arange(5))
        True
        """
        return self._inverse

    @property
    def adjoint(self) -> "Transform":
        """The conjugate transpose :math:`T^H`. It is the inverse if every basis is unitary.

        Examples
        --------
        >>> T = fg.GFRFT(fg.path(5), 0.4)
        >>> np.allclose(T.adjoint.matrix(), T.matrix().conj().T)
        True
        """
        return self._adjoint

    @lazy
    def _inverse(self) -> "Transform":
        terms = tuple(replace(term, inverse=not term.inverse) for term in self._terms[::-1])
        return Transform(self._operator.reversed(lambda step: step.inverse()), terms)

    @lazy
    def _adjoint(self) -> "Transform":
        terms = tuple(replace(term, adjoint=not term.adjoint) for term in self._terms[::-1])
        return Transform(self._operator.reversed(lambda step: step.adjoint()), terms)

    def __matmul__(self, first: "Transform") -> "Transform":
        if not isinstance(first, Transform):
            raise TypeError(
                f"@ composes two transforms; got {type(first).__name__}. To transform a signal, call T(x)"
            )
        if first.shape != self.shape:
            raise ValueError(f"@ needs transforms of the same shape; got {self.shape} and {first.shape}")
        return Transform(first._operator.then(self._operator), first._terms + self._terms)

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
        r"""Return :math:`T^{-1}(\mathrm{mask} \odot T x)`, tile by tile, storing no full spectrum.

        Parameters
        ----------
        x : array_like, xarray.DataArray or dask.array.Array
            A signal or a batch.
        mask : array_like
            Finite gains, real or complex, that broadcast to `shape`. Its axes follow the factors.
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
        """
        if _is_instance(x, "xarray", "DataArray"):
            options = {"real": real, "out": out, "workers": workers}
            return labelled.apply(
                x,
                axes,
                len(self.shape),
                lambda data, at: self.filter(data, mask, axes=at, **options),
                keep_labels=True,
            )
        gains = numeric_array("mask", mask)
        check_finite("mask", gains)
        try:
            gains = np.broadcast_to(gains, self.shape)
        except ValueError:
            raise ValueError(
                f"mask has shape {gains.shape}; expected one that broadcasts to {self.shape}"
            ) from None
        if _is_instance(x, "dask.array", "Array"):
            spectrum = chunked.multiply(
                self(x, axes, out, workers), gains, graph_axes(x.shape, self.shape, axes)
            )
            result = self.inverse(spectrum, axes, None, workers)
            return result.real if real else result
        array, source, resolved = read_signal(x, self.shape, axes)
        threads = resolve_workers(workers)
        dtype = (
            self._operator.result_type(source)
            if np.isrealobj(gains)
            else np.result_type(source, np.complex64)
        )
        dtype = np.finfo(dtype).dtype if real else dtype
        target = new_result(array.shape, dtype) if out is None else check_out(out, array.shape, dtype)
        self._operator.filter(self.inverse._operator, array, source, gains, resolved, target, threads)
        return target if out is None else out

    def matrix(self) -> Array:
        r"""Return :math:`T_1 \otimes \dots \otimes T_m`, which acts on the C-flattened signal.

        Examples
        --------
        >>> T = fg.GFT([fg.ring(3), fg.path(4)])
        >>> x = np.arange(12.0).reshape(3, 4)
        >>> np.allclose(T.matrix() @ x.ravel(), T(x).ravel())
        True
        """
        size = math.prod(self.shape)
        require_memory(16 * size**2, f"the {size} x {size} matrix of this transform")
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
        from .._interop.linear import SignalOperator

        resolve_workers(workers)
        return SignalOperator(
            self, self.adjoint, self.shape, self._operator.result_type(np.dtype(np.float64)), workers
        )

    def explain(self, batch: int = 1, dtype: Any = np.float64) -> str:
        """Describe the plan: each axis's route and its real multiplications, in running order.

        Parameters
        ----------
        batch : int
            The number of signals. A large batch can repay fusing an axis into one matrix.
        dtype : dtype
            The signal's type. A real signal halves the first dense product.

        Examples
        --------
        >>> print(fg.GFT([fg.ring(1024), fg.comet(6)]).explain())
        GFT(1024 x 6) on 1 float64 signal
        axis     n  route       real multiplications  stages
           1     6  dense                     36,864  6x6 real matrix
           0  1024  fft                      172,032  1 FFT of 1024
        total for each signal                208,896
        """
        plans, size = self._plan(batch, dtype), math.prod(self.shape)
        counts = [size * plan.multiplications for plan in plans]
        wide = max(4, len(str(max(self.shape))))
        lines = [
            f"{self!r} on {batch} {np.dtype(dtype)} signal{'s' * (batch > 1)}",
            f"axis  {'n':>{wide}}  {'route':10}  real multiplications  stages",
        ]
        for plan, count in zip(plans, counts, strict=True):
            stages = ", ".join(stage.label for stage in plan.stages) or "none"
            lines.append(
                f"{plan.axis - 1:4}  {self.shape[plan.axis - 1]:{wide}}  {plan.route:10}  "
                f"{count:20,.0f}  {stages}"
            )
        return "\n".join([*lines, f"{'total for each signal':{wide + 18}}  {sum(counts):20,.0f}"])

    def _routed(self, route: str | None) -> "Transform":
        """Return the same map, held to a route wherever that applies."""
        chains = [Chain(chain.steps, chain.n, route) for chain in self._operator.chains]
        return Transform(Operator(chains, self._operator.real), self._terms)

    def _plan(self, batch: int, dtype: Any) -> list[AxisPlan]:
        """Plan a batch, which takes axis 0."""
        shape = (check_integer("batch", batch, minimum=1), *self.shape)
        source = working_type(np.dtype(dtype), "dtype")
        return self._operator.plan(
            shape, tuple(range(1, len(shape))), source, self._operator.result_type(source)
        )

    def __repr__(self) -> str:
        return " @ ".join(map(str, self._terms[::-1]))

    def __getstate__(self) -> dict[str, Any]:
        return {"_operator": self._operator, "_terms": self._terms, "_shortcuts": {}}


def _is_instance(value: object, module: str, name: str) -> bool:
    """Test for a class of an optional library without importing it."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))
