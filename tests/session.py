"""A seeded user, who does many things to a few shared factors and checks each against the reference."""

import functools
import gc
import itertools
import pickle
import threading
from typing import Any, NamedTuple

import numpy as np

import fastglct as fg

from . import chains, reference
from .helpers import DTYPES, FORCED, PARAMS, adjacency, assert_close, forced, noise

#: Most factors serve several products, and most products have axes of one kind and different sizes.
PRODUCTS = [
    "ring:16 ring:24", "ring:24 ring:16", "ring:6 ring:1 ring:16", "ring:24 random:23", "ring:128",
    "ring:101", "ring:101 path:10", "sine:7 sine:10", "path:10 path:64", "path:7 ring:6 sine:10",
    "random:5 random:23", "random:23 ring:128", "random:301", "star:9 path:7", "path:64",
]  # fmt: skip
LARGEST_SIGNAL = 60_000


def _described(name):
    kind, _, n = name.partition(":")
    is_sine = kind == "sine"
    return adjacency("path" if is_sine else kind, int(n)), "adjacency" if is_sine else "laplacian"


@functools.cache
def graph_of(name):
    return reference.Graph(*_described(name))


def _pick(rng, choices):
    return choices[rng.integers(len(choices))]


def _params(rng):
    """Few enough values that one-shot calls repeat, with both b = 0 forms and the identity."""
    a, b, c = _pick(rng, (0.5, 1, -1.6)), _pick(rng, (0, 0.6, -1.3)), _pick(rng, (0, 0.7))
    return a, b, c, (1 + b * c) / a


def _order(rng):
    return _pick(rng, (0.5, -1.3, 0, 1, 2))


def _definition(rng, graphs):
    """Return a class, its one-shot function, their arguments, and each axis's matrix."""
    kind = _pick(rng, ["glct", "glct", "gfrft", "gfrft", "gft", "gft", "chirp"])
    if kind == "gft":
        return fg.GFT, fg.gft, (), [graph.F for graph in graphs]
    draw = _params if kind == "glct" else _order
    values = [draw(rng) for _ in graphs] if rng.integers(2) else [draw(rng)] * len(graphs)
    pairs = list(zip(graphs, values, strict=True))
    if kind == "glct":
        method = _pick(rng, ["cmcccm", "cmcccm", "cddhfs"])
        return fg.GLCT, fg.glct, (values, method), [g.glct(own, len(graphs), method) for g, own in pairs]
    if kind == "gfrft":
        return fg.GFRFT, fg.gfrft, (values,), [g.gfrft(own) for g, own in pairs]
    return fg.ChirpMultiply, fg.chirp_multiply, (values,), [g.chirp(own) for g, own in pairs]


def _signal(rng, sizes):
    """Return a signal in some layout and type, its axes, and the options that name them."""
    batch = _pick(rng, [(), (), (3,), (2, 5), (max(1, LARGEST_SIGNAL // int(np.prod(sizes))),)])
    x = noise((*batch, *sizes), _pick(rng, ["float64", *DTYPES]), rng.integers(2**32))
    axes = tuple(range(len(batch), x.ndim))
    options = _pick(rng, [{}, {}, {"workers": 1}, {"workers": 3}]).copy()
    layout = _pick(rng, ["plain"] * 4 + ["moved", "moved", "fortran", "strided", "integer"])
    if layout == "moved":
        order = rng.permutation(x.ndim)
        x, axes = x.transpose(order).copy(), tuple(np.argsort(order)[len(batch) :].tolist())
        options["axes"] = axes
    elif layout == "fortran":
        x = np.asfortranarray(x)
    elif layout == "strided":
        x = np.repeat(x, 2, axis=-1)[..., ::2]
    elif layout == "integer":
        x = (100 * x.real).astype(np.int16)
    return x, axes, options


def _check(y, expected):
    assert_close(y, expected, 2e-5 if y.dtype.char in "fF" else 1e-10)


class Held(NamedTuple):
    transform: Any
    product: str
    #: As `chains.run` takes them. Each is unitary, if the whole has an inverse.
    parts: list
    has_inverse: bool = True


class Session:
    """Threads may share one. Its lock guards only its own lists, and is never held in the library."""

    def __init__(self):
        self.factors, self.held, self.lock = {}, [], threading.Lock()

    def walk(self, seed, steps=7):
        """Visit each product on each forced route, with a few steps at random after each visit."""
        rng = np.random.default_rng(seed)
        for product, route in itertools.product(PRODUCTS, FORCED):
            self.visit(product, route)
            for _ in range(steps):
                self.step(rng)

    def visit(self, product, route):
        """So that reaching every route is left neither to chance nor to this host's costs."""
        factors, graphs = self._graphs(product)
        x, mask = (noise((*batch, *(graph.n for graph in graphs))) for batch in ((9,), ()))
        for T, matrices in (
            (fg.GFT(factors), [graph.F for graph in graphs]),
            (fg.GFRFT(factors, 0.5), [graph.gfrft(0.5) for graph in graphs])
            if route == "real dense"
            else (fg.GLCT(factors, PARAMS), [graph.glct(PARAMS, len(graphs)) for graph in graphs]),
        ):
            T, spectrum = forced(T, route), reference.apply(matrices, x)
            filtered = reference.apply([matrix.conj().T for matrix in matrices], mask * spectrum)
            for _ in range(4):
                _check(T(x, workers=3), spectrum)
                _check(T.filter(x, mask, real=True), filtered.real)
        F, spectral = fg.GFT(factors), [graph.F for graph in graphs]
        crop, cropping = chains.centred(F.shape, [-(-2 * n // 3) for n in F.shape])
        T = forced(crop @ F.inverse @ fg.Multiply(mask) @ F @ crop.adjoint @ crop, route)
        parts = [cropping, *chains.adjoint([cropping]), spectral, mask, *chains.adjoint([spectral]), cropping]
        expected = chains.run(parts, x[:3])
        for _ in range(4):
            _check(T(x[:3], workers=3), expected)
        T = forced(fg.ZoomLCT(F.shape, (0, 1, -1, 0), 1, crop.output_shape, 0.01), route)
        waves = [
            reference.zoom(n, (0, 1, -1, 0), 1, m, 0.01) for n, m in zip(T.shape, T.output_shape, strict=True)
        ]
        for _ in range(4 if route in ("fft", "lanes") else 0):
            _check(T(x[:3], workers=3), chains.run([waves], x[:3]))
        chirp, chirps = fg.ChirpMultiply(factors, 0.5), [graph.chirp(0.5) for graph in graphs]
        for _ in range(4 if route is None else 0):  # these have one route each
            _check(chirp(x), chains.run([chirps], x))
            _check(crop(x), chains.run([cropping], x))
            _check(
                F.filter(mask, x), chains.run(chains.adjoint([spectral]), x * chains.run([spectral], mask))
            )

    def step(self, rng):
        calls = [self.call] * 4 + [self.filter, self.one_shot, self.sweep]
        _pick(rng, [*calls, self.build, self.build, self.derive, self.derive, self.delete])(rng)

    def _graphs(self, product):
        factors = [
            self.factors.get(name) or self.factors.setdefault(name, fg.Factor(*_described(name)))
            for name in product.split()
        ]
        return factors, [graph_of(name) for name in product.split()]

    def _new(self, rng, product):
        factors, graphs = self._graphs(product)
        kind, _, arguments, matrices = _definition(rng, graphs)
        return Held(kind(factors, *arguments), product, [matrices])

    def _following(self, rng, held):
        """Return a transform that takes the result of this one."""
        shape, seed = held.transform.output_shape, rng.integers(2**32)
        kind = _pick(rng, ["graphs"] * 3 + ["multiply"] * 3 + ["resize", "matrix"])
        sizes = tuple(graph_of(name).n for name in held.product.split())
        if kind == "graphs" and shape == sizes:
            partners = [
                own for own in self.held if (own.product, own.transform.shape) == (held.product, shape)
            ]
            return _pick(rng, [*partners, self._new(rng, held.product)])
        if kind == "multiply":
            values = noise(shape, _pick(rng, DTYPES[:2]), seed)
            return Held(fg.Multiply(values := values / abs(values)), held.product, [values])
        lengths = sizes if shape != sizes else [int(rng.integers(n // 2, 3 * n // 2 + 1)) or 1 for n in shape]
        if kind == "matrix" and seed % 2:
            a, output = [(0, 0.9 / max(lengths)), (1, 1), (-1, 1), (1, 0.7)][seed // 2 % 4]
            abcd, pairs = (a, 1, a - 1, 1), zip(shape, lengths, strict=True)
            matrices = [reference.zoom(n, abcd, 1, m, output) for n, m in pairs]
            return Held(fg.ZoomLCT(shape, abcd, 1, lengths, output), held.product, [matrices], False)
        if kind == "matrix":
            matrices = [
                noise((m, n), _pick(rng, DTYPES[:2]), seed) for n, m in zip(shape, lengths, strict=True)
            ]
            return Held(chains.rectangular(matrices), held.product, [matrices], False)
        T, matrices = chains.centred(shape, lengths)
        return Held(T, held.product, [matrices], False)

    def _keep(self, held):
        with self.lock:
            self.held = [*self.held[-7:], held]
        return held

    def _any(self, rng):
        held = self.held
        return _pick(rng, held) if held else self.build(rng)

    def build(self, rng):
        held = self._new(rng, _pick(rng, PRODUCTS))
        if route := _pick(rng, FORCED + [None] * 4):
            held = held._replace(transform=forced(held.transform, route))
        return self._keep(held)

    def derive(self, rng):
        T, product, parts, has_inverse = held = self._any(rng)
        how = _pick(
            rng, ["inverse" if has_inverse else "adjoint", "adjoint", *["compose"] * 4, "route", "pickle"]
        )
        if how == "compose":
            other = self._following(rng, held)
            if len(parts + other.parts) < 6:
                T, parts, has_inverse = (
                    other.transform @ T,
                    parts + other.parts,
                    has_inverse and other.has_inverse,
                )
        elif how == "route":
            T = forced(T, _pick(rng, FORCED))
        elif how == "pickle":
            T = pickle.loads(pickle.dumps(T))
        else:
            T, parts = getattr(T, how), chains.adjoint(parts)
        self._keep(Held(T, product, parts, has_inverse))

    def delete(self, rng):
        name = _pick(rng, _pick(rng, PRODUCTS).split())
        self.factors.pop(name, None)
        with self.lock:
            self.held = [own for own in self.held if name not in own.product.split() or rng.integers(2)]
        gc.collect(1)
        for size in 2 ** np.arange(6, 15):  # spoils what a stale address would read
            [np.full(size + more, np.nan) for more in range(0, size, size // 4)]

    def call(self, rng):
        T, _, parts, has_inverse = self._any(rng)
        x, axes, options = _signal(rng, T.shape)
        expected = chains.run(parts, x, axes)
        for _ in range(_pick(rng, (1, 2, 5))):
            _check(y := T(x, **options), expected)
        if rng.integers(3) == 0:
            source = x.copy()
            out = source if (y.shape, y.dtype) == (x.shape, x.dtype) else np.empty_like(y)
            _check(T(source, out=out, **options), expected)
        if rng.integers(3) == 0 and has_inverse:
            _check(T.inverse(y, **options), x)

    def filter(self, rng):
        T, _, parts, has_inverse = self._any(rng)
        if not has_inverse:
            return
        x, axes, options = _signal(rng, T.shape)
        batch = [n for axis, n in enumerate(x.shape) if axis not in axes]
        leading = _pick(rng, [[], [], batch, [2, *[1] * len(batch)]])
        mask = noise((*leading, *T.shape), _pick(rng, DTYPES[:2]), rng.integers(2**32))
        last, real = range(-len(axes), 0), bool(rng.integers(2))
        expected = chains.run(chains.adjoint(parts), mask * chains.run(parts, np.moveaxis(x, axes, last)))
        expected = np.moveaxis(expected, last, [axis - x.ndim for axis in axes])
        for _ in range(_pick(rng, (1, 5))):
            _check(T.filter(x, mask, real=real, **options), expected.real if real else expected)

    def one_shot(self, rng):
        product = _pick(rng, PRODUCTS)
        factors, graphs = self._graphs(product)
        _, function, arguments, matrices = _definition(rng, graphs)
        x, axes, options = _signal(rng, [graph.n for graph in graphs])
        expected = reference.apply(matrices, x, axes)
        for _ in range(_pick(rng, (1, 5))):
            if rng.integers(3) == 0:  # equal factors, as a loop that builds its own has
                factors = [fg.Factor(*_described(name)) for name in product.split()]
            _check(function(x, factors, *arguments, **options), expected)

    def sweep(self, rng):
        factors, graphs = self._graphs(_pick(rng, PRODUCTS))
        x, axes, options = _signal(rng, [graph.n for graph in graphs])
        if rng.integers(2):
            rows = [_params(rng) for _ in range(3)]
            results = fg.glct_sweep(x, factors, rows, **options)
            matrices = [[graph.glct(row, len(graphs)) for graph in graphs] for row in rows]
        else:
            rows = [_order(rng) for _ in range(3)]
            results = fg.gfrft_sweep(x, factors, rows, **options)
            matrices = [[graph.gfrft(row) for graph in graphs] for row in rows]
        for y, own in zip(results, matrices, strict=True):
            _check(y, reference.apply(own, x, axes))
