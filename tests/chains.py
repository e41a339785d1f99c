"""Transforms with pointwise and rectangular steps, each beside a reference in plain NumPy."""

import numpy as np

import fastglct as fg
from fastglct._engine.operator import Operator
from fastglct._engine.planning.blueprint import Blueprint
from fastglct._engine.planning.chain import Chain
from fastglct._engine.steps import Dense, Resize
from fastglct._transforms.record import Term

from . import reference


def on_axes(shape, steps):
    """Return the private transform that takes a step, or with None none, on each axis."""
    chains = [Chain([] if step is None else [step], n) for step, n in zip(steps, shape, strict=True)]
    is_real = all(step is None or step.is_real for step in steps)
    return fg.Transform(Operator(Blueprint(chains, is_real), ()), (Term("Steps", (), {"shape": shape}),))


def rectangular(matrices):
    steps = [Dense(matrix, is_invertible=False) for matrix in matrices]
    return on_axes(tuple(matrix.shape[1] for matrix in matrices), steps)


def resized(shape, lengths, shifts):
    """Return the transform y[k] = x[k + shift], with zeros elsewhere, and each axis's matrix."""
    sizes = list(zip(shape, lengths, shifts, strict=True))
    steps = [None if (m, shift) == (n, 0) else Resize(n, m, shift) for n, m, shift in sizes]
    return on_axes(shape, steps), [np.eye(m, n, shift) for n, m, shift in sizes]


def centred(shape, lengths):
    return resized(shape, lengths, [n // 2 - m // 2 for n, m in zip(shape, lengths, strict=True)])


def run(parts, x, axes=None):
    """Apply each part in turn: a list of one matrix for each axis, or an array of values."""
    last = tuple(range(-len(parts[0]) if isinstance(parts[0], list) else -parts[0].ndim, 0))
    y = np.moveaxis(x, axes or last, last)
    for part in parts:
        y = reference.apply(part, y) if isinstance(part, list) else part * y
    return np.moveaxis(y, last, axes or last)


def adjoint(parts):
    return [[M.conj().T for M in part] if isinstance(part, list) else part.conj() for part in parts[::-1]]
