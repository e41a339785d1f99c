"""The PyTorch functions and layers."""

import copy

import numpy as np
import pytest

import fastglct as fg

from ..helpers import DTYPES, FIRST_FORM, PARAMS, SECOND_FORM, adjacency, assert_close, noise

torch = pytest.importorskip("torch")
ft = pytest.importorskip("fastglct.torch")

from fastglct.torch import _autograd, _functions, _plain  # noqa: E402

GRAPHS = [fg.ring(5, chirp="quadratic", centered=True), fg.path(3)]
OTHERS = [fg.path(4, gso="adjacency"), fg.Factor(adjacency("directed", 3))]
CASES = {
    "general": ("glct", PARAMS[:3], {}),
    "zero rates": ("glct", (1, 0.5, 0), {}),
    "each axis": ("glct", [(0.8, 0.6, -0.3), (-0.4, 1.1, 0.2)], {}),
    "cddhfs": ("glct", PARAMS[:3], {"method": "cddhfs"}),
    "order": ("gfrft", (0.3, 0.7), {}),
    "whole orders": ("gfrft", (1, 0), {}),
    "hermite": ("gfrft", 0.3, {"branch": "hermite"}),
}


def tensor(values, grad=True):
    return torch.tensor(
        np.asarray(values, np.result_type(np.asarray(values), np.float32)), requires_grad=grad
    )


@pytest.fixture(params=["engine", "plain"])
def executor(request, monkeypatch):
    if request.param == "plain":
        monkeypatch.setattr(_autograd.OnEngine, "apply", _plain.transform)


@pytest.mark.usefixtures("executor")
@pytest.mark.parametrize("graphs", [GRAPHS, OTHERS], ids=["ring and path", "sine and directed"])
@pytest.mark.parametrize("prefix", ["", "i"])
@pytest.mark.parametrize("case", CASES)
def test_values_and_gradients(case, prefix, graphs):
    name, values, options = CASES[case]
    shape = graphs[0].n, 2, graphs[1].n

    def function(x, values):
        return getattr(ft, prefix + name)(x, graphs, values, axes=(0, 2), **options)

    for dtype in DTYPES:
        x = noise(shape, dtype)
        y, expected = (
            function(tensor(x, False), values),
            getattr(fg, prefix + name)(x, graphs, values, axes=(0, 2), **options),
        )
        assert y.numpy().dtype == expected.dtype
        assert_close(y.numpy(), expected, 2e-5 if dtype in DTYPES[2:] else 1e-11)
    for dtype in DTYPES[:2]:
        assert torch.autograd.gradcheck(
            function, (tensor(noise(shape, dtype)), tensor(values)), fast_mode=True
        )


@pytest.mark.parametrize("form", [FIRST_FORM, SECOND_FORM])
@pytest.mark.parametrize("function", [ft.glct, ft.iglct])
def test_gradients_when_b_is_zero(form, function):
    x = tensor(noise((5, 3)))
    assert torch.autograd.gradcheck(
        lambda x, a, c: function(x, GRAPHS, (a, 0, c)), (x, tensor(float(form[0])), tensor(form[2]))
    )


@pytest.mark.parametrize("needs", [(True, False), (False, True), (True, True)])
def test_second_derivatives(needs):
    x, params = tensor(noise((5, 3)), needs[0]), tensor(PARAMS[:3], needs[1])
    assert torch.autograd.gradgradcheck(
        lambda x, params: ft.glct(x, GRAPHS, params), (x, params), fast_mode=True
    )


def test_a_gradient_penalty_leaves_nothing_behind_on_its_factor():
    factor, found = fg.Factor(adjacency("random", 7)), []
    for _ in range(3):
        x, params = tensor(noise((7,))), tensor(PARAMS[:3])
        (slope,) = torch.autograd.grad(ft.glct(x, factor, params).abs().sum(), x, create_graph=True)
        found.append(torch.autograd.grad(slope.pow(4).sum(), params)[0].numpy())
        assert_close(found[-1], found[0])
    assert torch.autograd.gradgradcheck(lambda *own: ft.glct(own[0], factor, own[1]), (x, params))


@pytest.mark.parametrize("dtype", ["float32", "complex128"])
def test_large_batches_on_threads_match_the_plain_gradients(dtype, monkeypatch):
    graphs, x, found = [fg.ring(37), fg.comet(20)], noise((1501, 37, 20), dtype), []
    weights = torch.tensor(noise(x.shape, "complex128", seed=1))
    for _ in range(2):
        inputs = tensor(x), tensor(PARAMS[:3])
        (ft.glct(inputs[0], graphs, inputs[1]) * weights).real.sum().backward()
        found.append([own.grad.numpy() for own in inputs])
        monkeypatch.setattr(_autograd.OnEngine, "apply", _plain.transform)
    for ours, plain in zip(*found, strict=True):
        assert_close(ours, plain, 1e-4 if dtype == "float32" else 1e-11)


def test_views_threads_and_copies(monkeypatch):
    x = tensor(noise((6, 5, 3), "complex128"), False)
    for view in (
        x.conj(),
        x[::2],
        x.conj().imag,
        x[:1].expand(4, 5, 3),
        x.permute(2, 1, 0).contiguous().permute(2, 1, 0),
        x[:0],
    ):
        assert_close(ft.glct(view, GRAPHS, PARAMS).numpy(), fg.glct(view.numpy(force=True), GRAPHS, PARAMS))
    assert ft.glct(x.real.bfloat16(), GRAPHS, PARAMS).dtype == torch.complex64
    assert type(fg.GLCT(GRAPHS, PARAMS)(x)) is np.ndarray
    seen, apply = [], fg.GFT(GRAPHS)._operator.apply.__func__
    monkeypatch.setattr(
        "fastglct._engine.linear_map.LinearMap.apply",
        lambda *given: seen.extend([given[1], given[-1], apply(*given)]) or seen[-1],
    )
    monkeypatch.setattr(torch, "get_num_threads", lambda: 1)
    y = ft.glct(x, GRAPHS, PARAMS, workers=8)
    assert (seen[0].ctypes.data, seen[1], seen[2].ctypes.data) == (x.data_ptr(), 1, y.data_ptr())


def test_another_device_takes_the_plain_operations():
    y = ft.glct(torch.ones(7, 4, 3, device="meta"), OTHERS, PARAMS)
    assert (y.device.type, y.shape, y.dtype) == ("meta", (7, 4, 3), torch.complex64)


def test_function_transforms():
    def loss(params, x):
        return ft.glct(x, GRAPHS, params).abs().sum()

    xs, rows = tensor(noise((4, 5, 3)), False), tensor([(0.8 + at, 0.6, -0.3) for at in range(4)], False)
    func = torch.func
    assert_close(
        func.vmap(lambda x: ft.glct(x, GRAPHS, PARAMS, axes=(0, 1)), 2)(xs.permute(1, 2, 0)).numpy(),
        fg.glct(xs, GRAPHS, PARAMS),
    )
    assert_close(
        func.vmap(lambda row: ft.glct(xs, GRAPHS, row))(rows).numpy(), fg.glct_sweep(xs, GRAPHS, rows)
    )
    expected = [torch.autograd.functional.vjp(loss, pair)[1] for pair in zip(rows, xs, strict=True)]
    for argument, found in enumerate(func.vmap(func.grad(loss, (0, 1)))(rows, xs)):
        assert_close(found.numpy(), np.array([own[argument] for own in expected]))
    assert_close(
        func.grad(lambda row: func.vmap(loss, (None, 0))(row, xs).sum())(rows[0]).numpy(),
        func.grad(loss)(rows[0], xs).numpy(),
    )
    assert_close(
        func.jacrev(func.grad(loss))(rows[0], xs).numpy(),
        torch.autograd.functional.hessian(lambda row: loss(row, xs), rows[0]).numpy(),
    )


@pytest.mark.slow
def test_compile():
    layer, x = ft.GLCTLayer(GRAPHS, PARAMS), tensor(noise((5, 3)))

    def model(x):
        return ft.gfrft(layer(2 * x), GRAPHS, 0.3).abs().sum()

    compiled, eager = (
        torch.autograd.grad(own(x), (x, layer.coordinates))
        for own in (torch.compile(model, backend="aot_eager"), model)
    )
    for ours, expected in zip(compiled, eager, strict=True):
        assert_close(ours.numpy(), expected.numpy())


@pytest.mark.parametrize(
    "make",
    [
        *(
            lambda own=own: ft.GLCTLayer(GRAPHS, own)
            for own in (PARAMS, (1, 0, 0, 1), (0, 1, -1, 0), (-2, 0, 0.3), [FIRST_FORM, PARAMS])
        ),
        lambda: ft.GLCTLayer(GRAPHS, (-0.8, 0.6, -0.3), method="cddhfs"),
        lambda: ft.GFRFTLayer(GRAPHS, 1),
        lambda: ft.GFRFTLayer(GRAPHS, (0.2, 0.4), branch="hermite"),
    ],
)
def test_layers(make):
    layer, x = make(), tensor(noise((2, 5, 3), "complex128"), False)
    start, optimiser = layer(x).detach(), torch.optim.Adam(layer.parameters(), lr=1e-3)
    assert_close(start.numpy(), layer.transform()(x))
    for _ in range(3):
        optimiser.zero_grad()
        (layer(x) - 1).abs().sum().backward()
        optimiser.step()
    y, fresh = layer(x).detach(), make()
    assert (y - 1).abs().sum() < (start - 1).abs().sum()
    assert_close(layer.inverse(y).detach().numpy(), x.numpy())
    fresh.load_state_dict(layer.state_dict())
    for same in layer.transform(), fresh, copy.deepcopy(layer), copy.deepcopy(layer).to(torch.float32):
        assert_close(torch.as_tensor(same(x)).detach().numpy(), y.numpy(), 1e-5)
    if isinstance(layer, ft.GLCTLayer):
        assert torch.linalg.det(layer.params.reshape(2, 2, 2)).tolist() == pytest.approx([1, 1], abs=1e-14)


@pytest.mark.parametrize("params", [PARAMS, (1, 0, 0, 1), (-2, 0, 0.3), [FIRST_FORM, PARAMS], (-1, 0, 0, -1)])
@pytest.mark.parametrize("method", ["cmcccm", "cddhfs"])
def test_a_layer_starts_as_the_transform(params, method):
    layer, x = ft.GLCTLayer(GRAPHS, params, trainable=False, method=method), noise((5, 3))
    assert not list(layer.parameters())
    assert_close(layer(torch.tensor(x)).numpy(), fg.glct(x, GRAPHS, params, method))


def test_a_layer_is_smooth_where_b_passes_zero():
    layer, x, found = ft.GLCTLayer(GRAPHS, PARAMS), tensor(noise((5, 3)), False), []
    for b in (-1e-9, 0, 1e-13, 1e-9):
        layer.coordinates.data[0, 1] = b
        found.append(torch.autograd.grad((y := layer(x)).real.sum(), layer.coordinates)[0].numpy())
        assert_close(layer.transform()(x), y.detach().numpy())
        assert_close(found[-1], found[0], 1e-6)


def test_bad_arguments():
    x = torch.ones(5, 3)
    for call, error, message in (
        (lambda: ft.glct(x, GRAPHS, torch.tensor([1.0, 2, 3, 4])), ValueError, "determinant"),
        (lambda: ft.glct(x, GRAPHS, torch.ones(5)), ValueError, r"shape \(5,\)"),
        (lambda: ft.glct(x.T, GRAPHS, PARAMS), ValueError, "transposed"),
        (lambda: ft.glct(x.numpy(), GRAPHS, PARAMS), TypeError, "torch.Tensor"),
        (lambda: ft.gfrft(x, GRAPHS, torch.tensor(np.nan)), ValueError, "finite"),
    ):
        with pytest.raises(error, match=message):
            call()
    assert _functions.param_rows([[2, 1], [1, 1]], 2).tolist() == [[2, 1, 1, 1]]


@pytest.mark.parametrize("n", [7, 16, 65, 128])
def test_the_hermite_branch_is_that_of_torch_frft(n):
    theirs = pytest.importorskip("torch_frft.dfrft_module")
    for order in (0.3, 1.6):  # it works in single precision
        assert_close(fg.GFRFT(fg.ring(n), order, "hermite").matrix(), theirs.dfrftmtx(n, order).numpy(), 1e-4)
