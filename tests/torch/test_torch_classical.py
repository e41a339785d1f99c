"""The fractional Fourier integral, and fixed transforms, on tensors."""

import numpy as np
import pytest

import fastglct as fg

from .. import reference
from ..helpers import DTYPES, PARAMS, adjacency, assert_close, noise

torch = pytest.importorskip("torch")
ft = pytest.importorskip("fastglct.torch")

from .test_torch import executor, tensor  # noqa: E402, F401

FIXED = {
    "far field": lambda: fg.LCT((5, 4), (0.5, 3, -0.2)),
    "its inverse": lambda: fg.LCT((5, 4), (0.5, 3, -0.2), 0.3, 0.4).inverse,
    "real": lambda: fg.GFT([fg.path(5), fg.comet(4)]),
    "directed": lambda: fg.GLCT([fg.ring(5), fg.Factor(adjacency("directed", 4))], PARAMS),
    "composed": lambda: fg.GFRFT([fg.ring(5), fg.path(4)], 0.3) @ fg.FRFT((5, 4), (1.2, -0.7)),
    "identity": lambda: fg.FRFT((5, 4), 0),
}


@pytest.mark.usefixtures("executor")
@pytest.mark.parametrize("orders", [(0, 1), (2, -1), (-2, 4), (0.3, 0.8), (-0.7, 1.6), (-1.8, 5.2)])
def test_frft_and_its_gradients_at_whole_orders_and_between(orders):
    def function(x, order):
        return ft.frft(x, order, (2, 0))

    for dtype in DTYPES:
        x = noise((6, 2, 5), dtype)
        expected = reference.apply(list(map(reference.frft, (5, 6), orders)), x, (2, 0))
        y = function(tensor(x, False), orders).numpy()
        assert y.dtype == np.result_type(dtype, np.complex64)
        assert_close(y, expected)
    for dtype in DTYPES[:2]:
        inputs = tensor(noise((6, 2, 5), dtype)), tensor(np.array(orders, float))
        assert torch.autograd.gradcheck(function, inputs, fast_mode=True)
    assert torch.autograd.gradgradcheck(function, inputs, fast_mode=True)


@pytest.mark.parametrize("order", [0.5, -1.5])
def test_a_pulse_inside_the_grid_has_a_gradient_at_half_orders(order):
    pulse = torch.exp(-torch.pi * (torch.arange(-32, 32, dtype=torch.float64) / 8 - 0.4) ** 2)
    assert torch.autograd.gradcheck(lambda own: ft.frft(pulse, own), tensor(order))


@pytest.mark.usefixtures("executor")
@pytest.mark.parametrize("name", FIXED)
def test_apply_and_its_gradients(name):
    T = FIXED[name]()
    for dtype in DTYPES:
        x = noise((4, 3, 5), dtype)
        y, expected = ft.apply(T, tensor(x, False), (2, 0)).numpy(), T(x, (2, 0))
        assert y.dtype == expected.dtype
        assert_close(y, expected, 2e-5 if dtype in DTYPES[2:] else 1e-11)
    for dtype in DTYPES[:2]:
        function, x = (lambda own: ft.apply(T, own)), tensor(noise((2, 5, 4), dtype))
        assert torch.autograd.gradcheck(function, x, fast_mode=True, check_batched_grad=True)
        assert torch.autograd.gradgradcheck(function, x, fast_mode=True)


@pytest.mark.parametrize("shape", [(8, 8), (6, 7)])
def test_apply_passes_the_whole_gradcheck_however_often_it_has_run(shape):
    T, x = fg.LCT(shape, (1, 0.4, 0, 1)), tensor(noise(shape))
    assert all(torch.autograd.gradcheck(lambda own: ft.apply(T, own), x) for _ in range(2))


def test_apply_under_function_transforms_and_on_another_device():
    T, xs = FIXED["real"](), tensor(noise((3, 5, 4)), False)
    assert_close(torch.func.vmap(lambda x: ft.apply(T, x))(xs).numpy(), T(xs.numpy()))
    assert_close(torch.func.jacrev(lambda x: ft.apply(T, x))(xs[0]).reshape(20, 20).numpy(), T.matrix())
    y = ft.apply(FIXED["far field"](), xs.to("meta"))
    assert (y.device.type, y.shape, y.dtype) == ("meta", xs.shape, torch.complex128)


def test_refusals():
    with pytest.raises(TypeError, match="T must be a Transform"):
        ft.apply(torch.ones(5, 4), FIXED["real"]())
    with pytest.raises(TypeError, match="x must be a dense"):
        ft.frft(np.ones(4), 0.5)
    with pytest.raises(ValueError, match="order must be finite"):
        ft.frft(torch.ones(4), torch.tensor(np.inf))


@pytest.mark.parametrize(("a", "output"), [(0, 0.3), (-0.5, 0.1), (0.5, 0.1), (0.5, 0.3)])
@pytest.mark.usefixtures("executor")
def test_gradients_through_a_zoomed_lct(a, output):
    T = fg.ZoomLCT((4, 5), (a, 1, a - 1, 1), 0.2, (3, 6), output, output_center=0.1)
    for own in T, T.adjoint:
        x = torch.tensor(noise(own.shape, "complex128"), requires_grad=True)
        assert_close(ft.apply(own, x).detach().numpy(), own(x.detach().numpy()))
        assert torch.autograd.gradcheck(lambda x, own=own: ft.apply(own, x), x)
        assert torch.autograd.gradgradcheck(lambda x, own=own: ft.apply(own, x).abs(), x)
