"""The steps as plain PyTorch operations: for other devices, and for derivatives beyond the first."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch

from .._engine.composition import parts_of
from .._engine.operator import Operator
from .._engine.planning.blueprint import Blueprint
from .._engine.planning.chain import Chain
from .._engine.steps import Chirp, Dense, Fourier, FractionalFourier, Resize, Step, with_rates
from .._engine.values import Values
from .._engine.zoom import Zoom
from .._support import Array, remembered
from ._families import Family


def transform(x: torch.Tensor, rows: torch.Tensor, family: Family) -> torch.Tensor:
    operator, formulas = family.resolve(rows)
    operator.check_condition(
        np.dtype(np.float32 if x.dtype in (torch.float32, torch.complex64) else np.float64)
    )
    # Angles reach thousands of radians, so they are formed in double precision, which every CPU has.
    rates = family.rates(formulas, rows.cpu().double())
    y = x.to(torch.promote_types(x.dtype, torch.complex64), copy=True)
    for part in parts_of(operator):
        if isinstance(part, Operator):
            y = _separable(part.blueprint, rates if part is operator else part.rates, family.axes, y)
        elif isinstance(part, Values):
            last = tuple(range(-len(family.axes), 0))
            y = (y.movedim(family.axes, last) * _beside(_tensor(part.array), y)).movedim(last, family.axes)
    return y.real if operator.result_type(np.dtype(np.float64)).kind == "f" and not x.is_complex() else y


def _separable(
    blueprint: Blueprint, rates: Sequence[Any], axes: Sequence[int], y: torch.Tensor
) -> torch.Tensor:
    for chain, rate_slice, axis in zip(blueprint.chains, blueprint.rate_slices, axes, strict=True):
        y = y.movedim(axis, -1)
        if not y.numel():  # which PyTorch's FFT refuses
            y = y[..., :1].expand(*y.shape[:-1], chain.m) if chain.m != chain.n else y
        for step, own in with_rates(chain.steps if y.numel() else (), rates[rate_slice]):
            y = _apply(chain, step, own, y)
        y = y.movedim(-1, axis)
    return y


def _tensor(values: Array) -> torch.Tensor:
    return torch.from_numpy(np.array(values))


def _beside(values: torch.Tensor, y: torch.Tensor) -> torch.Tensor:
    return values.to(y.dtype).to(y.device)


@remembered(lambda matrix: {id(matrix): matrix.nbytes})
def _matrix(_: Chain, step: Dense, device: torch.device, dtype: torch.dtype) -> torch.Tensor:
    # Made outside `torch.func` and every other mode, so that it may outlive them.
    with torch.inference_mode(False), torch._C._DisableFuncTorch(), torch._C._DisableTorchDispatch():  # noqa: SLF001
        return _tensor(step.matrix.T).to(dtype).to(device)


def _apply(chain: Chain, step: Step, rates: Sequence[Any], y: torch.Tensor) -> torch.Tensor:
    if isinstance(step, Chirp):
        for rate, phases in zip(rates, step.phases, strict=True):
            y = y * _beside(torch.exp(1j * (rate * _tensor(phases.values))), y)
        return y
    if isinstance(step, Dense):
        return torch.matmul(y, _matrix(chain, step, y.device, y.dtype))
    if isinstance(step, Zoom):
        return _zoom(step, list(map(float, rates)), y)
    if isinstance(step, Resize):
        return torch.nn.functional.pad(y[..., step.read], (step.written.start, step.m - step.written.stop))
    if isinstance(step, FractionalFourier):
        w0, w1, w2, w3 = _beside(_tensor(step.mixing) @ torch.exp(1j * (rates[0] * _tensor(step.angles))), y)
        spectrum, n = _fourier(Fourier(step.kind, centred=step.centred), y), y.shape[-1]
        mirrored = (w2 * y + w3 * spectrum).flip(-1).roll(1 + 2 * (n // 2) * step.centred, -1)
        return torch.add(w0 * y + w1 * spectrum, mirrored)
    assert isinstance(step, Fourier)  # only the planner makes the other steps
    return _fourier(step, y)


def _zoom(step: Zoom, rates: Sequence[float], y: torch.Tensor) -> torch.Tensor:
    if step.form == "general":
        return torch.matmul(y, _beside(_tensor(step.entries(rates).T), y))
    length = 1 << (step.n + step.m - 2).bit_length()
    weights = step.before(rates), step.spectrum(rates, length), step.after(rates)
    before, spectrum, after = (_beside(_tensor(own), y) for own in weights)
    y = torch.fft.fft((y * before).flip(-1) if step.form == "hankel" else y * before, length)
    result: torch.Tensor = torch.fft.ifft(y * spectrum, norm="forward")
    return result[..., : step.m] * after


def _fourier(step: Fourier, y: torch.Tensor) -> torch.Tensor:
    n, fft = y.shape[-1], torch.fft
    result: torch.Tensor
    if step.kind == "dft":
        shift = n // 2 * step.centred
        result = (fft.ifft if step.backward else fft.fft)(y.roll(-shift, -1) if shift else y, norm="ortho")
        return result.roll(shift, -1) if shift else result
    if step.kind == "dst":  # one FFT of the odd extension
        gap = torch.zeros_like(y[..., :1])
        result = fft.fft(torch.cat([gap, y, gap, -y.flip(-1)], -1), norm="ortho")
        return 1j * result[..., 1 : n + 1]
    k = np.arange(n)  # the DCT is one FFT of the even extension, and its inverse the adjoint of that
    twiddle = _beside(_tensor(np.exp(-0.5j * np.pi * k / n) / np.where(k == 0, np.sqrt(2), 1)), y)
    if step.backward:
        result = fft.ifft(y * twiddle.conj(), 2 * n, norm="ortho")
        return result[..., :n] + result[..., n:].flip(-1)
    result = fft.fft(torch.cat([y, y.flip(-1)], -1), norm="ortho")
    return result[..., :n] * twiddle
