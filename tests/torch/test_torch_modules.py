"""Layers in PyTorch's machinery: saved states, devices, export and nested function transforms."""

import functools

import numpy as np
import pytest

import fastglct as fg

from ..helpers import DATA, PARAMS, assert_close, noise

torch = pytest.importorskip("torch")
ft = pytest.importorskip("fastglct.torch")

GRAPHS = [fg.ring(5, chirp="quadratic", centered=True), fg.path(3)]
X = torch.arange(15.0, dtype=torch.float64).reshape(5, 3)
LAYERS = {
    "general": lambda: ft.GLCTLayer(GRAPHS, (2, 1, 1)),
    "flat": lambda: ft.GLCTLayer(GRAPHS, [(2, 1, 1)] * 2, trainable=False),
    "cddhfs": lambda: ft.GLCTLayer(GRAPHS, (2, 1, 1), method="cddhfs"),
    "principal": lambda: ft.GFRFTLayer(GRAPHS, 0.7),
    "hermite": lambda: ft.GFRFTLayer(GRAPHS, (0.7, 0.7), branch="hermite"),
}
RELEASED = torch.load(DATA / "layers-0.2.0.pt")


def assert_same(actual, expected, tolerance=None):
    assert_close(actual.detach().numpy(), expected.detach().numpy(), tolerance)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", LAYERS)
def test_released_states_load(name):
    layer, again = LAYERS[name](), LAYERS[name]()
    layer.load_state_dict(RELEASED["states"][name])
    again.load_state_dict(state := layer.state_dict())
    assert len(state) == len(RELEASED["states"][name]) + 2
    for y in layer(X), again(X), torch.func.functional_call(LAYERS[name](), state, X, strict=True):
        assert_same(y, RELEASED["results"][name])


@pytest.mark.parametrize("strict", [True, False])
@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    "pair",
    [
        lambda: [ft.GLCTLayer(GRAPHS, PARAMS), LAYERS["cddhfs"]()],
        lambda: [ft.GFRFTLayer(GRAPHS, 0.2, branch="hermite"), LAYERS["principal"]()],
    ],
)
def test_a_state_of_another_method_or_branch_is_refused(pair, step, strict):
    saved, loading = (torch.nn.Sequential(layer) for layer in pair()[::step])
    before = loading(X)
    with pytest.raises(RuntimeError, match=r"0 has (method|branch)='\w+', but its state was saved with"):
        loading.load_state_dict(saved.state_dict(), strict)
    assert_same(loading(X), before)


@pytest.mark.parametrize("name", ["principal", "hermite"])
def test_states_may_be_averaged(name):
    layer, states = LAYERS[name](), [LAYERS[name]().state_dict() for _ in range(12)]
    before = layer(X)
    for average in lambda own: torch.stack(own).mean(0), lambda own: sum(value / 12 for value in own):
        layer.load_state_dict({key: average([state[key] for state in states]) for key in states[0]})
        assert_same(layer(X), before)


def test_evidence_decides_where_the_code_does_not():
    with pytest.raises(RuntimeError, match="saved with method='cmcccm'"):
        ft.GLCTLayer(GRAPHS, [PARAMS] * 2, method="cddhfs").load_state_dict(RELEASED["states"]["flat"])
    layer = ft.GFRFTLayer(fg.path(3), 0.2, branch="hermite")
    layer.load_state_dict(ft.GFRFTLayer(fg.path(3), 0.5).state_dict())
    assert layer.transform().order == (0.5,)


@pytest.mark.filterwarnings("error")
def test_a_start_on_the_jump_is_warned_of_and_the_advice_holds():
    for params in (1, 0, 0.3), (-1.001, 0, 0), [PARAMS, (1, 0, -0.3, 1)]:
        with pytest.warns(UserWarning, match="the loss can jump"):
            ft.GLCTLayer(GRAPHS, params)
        ft.GLCTLayer(GRAPHS, params, trainable=False)
    for params in (1, 0, 0, 1), (0.9, 0, 0.3), (1, 1e-6, 0.3):
        layer = ft.GLCTLayer(GRAPHS, params)
    assert_close(layer(X).detach().numpy(), fg.chirp_multiply(X, GRAPHS, 0.3), 1e-4)


def loss(params, x):
    return (ft.glct(x, GRAPHS, params) - 1).abs().pow(3).sum()


def test_vmap_over_higher_derivatives():
    func, xs = torch.func, torch.tensor(noise((3, 5, 3)))
    rows = torch.tensor([(0.8 + at, 0.6, -0.3) for at in range(3)], dtype=torch.float64)
    expected = [torch.autograd.functional.hessian(loss, pair)[0][0] for pair in zip(rows, xs, strict=True)]
    assert_same(func.vmap(func.jacrev(func.grad(loss)))(rows, xs), torch.stack(expected))

    second = func.grad(func.grad(lambda order: ft.gfrft(X, GRAPHS, order).real.pow(3).sum()))
    orders, curvatures = rows[:, 0], func.vmap(second)
    assert_same(curvatures(orders), torch.stack(list(map(second, orders))))
    slopes = (curvatures(orders + 1e-5) - curvatures(orders - 1e-5)) / 2e-5
    assert_same(func.vmap(func.grad(second))(orders), slopes, 1e-6)


@pytest.mark.parametrize("dtype", ["float64", "complex64"])
@pytest.mark.parametrize("graphs", [GRAPHS, [fg.comet(5), fg.path(3, gso="adjacency")]])
def test_vectorized_jacobians_and_hessians(graphs, dtype):
    functional, x = torch.autograd.functional, torch.tensor(noise((5, 3), dtype))
    params, order = torch.tensor(PARAMS[:3], dtype=torch.float64), torch.tensor(0.3, dtype=torch.float64)
    for derivative, function, inputs in (
        (functional.jacobian, lambda x, params: ft.glct(x, graphs, params).abs(), (x, params)),
        (functional.jacobian, lambda x: ft.glct(x, graphs, PARAMS).imag, (x,)),
        (functional.jacobian, lambda order: ft.gfrft(x, graphs, order).real, (order,)),
        (lambda *a, **k: functional.hessian(*a, **k)[0], lambda params: loss(params, x), (params,)),
    ):
        for pair in zip(
            derivative(function, inputs, vectorize=True), derivative(function, inputs), strict=True
        ):
            assert_same(*pair, 1e-11 if dtype == "float64" else 1e-4)


def test_a_vectorized_jacobian_is_differentiable():
    params, found = torch.tensor(PARAMS[:3], dtype=torch.float64, requires_grad=True), []
    for vectorize in True, False:
        jacobian = torch.autograd.functional.jacobian(
            lambda own: ft.glct(X, GRAPHS, own).real, params, create_graph=True, vectorize=vectorize
        )
        found += torch.autograd.grad(jacobian.square().sum(), params)
    assert_same(*found)


@pytest.mark.parametrize("name", LAYERS)
def test_a_layer_may_begin_on_the_meta_device(name):
    with torch.device("meta"):
        built = LAYERS[name]()
    for layer in built, LAYERS[name]().to("meta"):
        y = layer(torch.empty(7, 5, 3, device="meta"))
        assert (y.is_meta, y.shape, y.dtype, y.requires_grad) == (
            True,
            (7, 5, 3),
            torch.complex64,
            name != "flat",
        )
        for needs_values in functools.partial(layer, X), layer.transform:
            with pytest.raises(ValueError, match="on the meta device, and have no values"):
                needs_values()
        layer.to_empty(device="cpu").load_state_dict(RELEASED["states"][name])
        assert_same(layer(X), RELEASED["results"][name])


@pytest.mark.parametrize("name", ["general", "hermite"])
def test_parameters_stay_on_the_cpu_if_a_device_has_no_double_precision(name):
    def to_mps(values):
        if values.dtype == torch.float64:
            raise TypeError("Cannot convert a MPS Tensor to float64 dtype")
        return values.clone()

    model = torch.nn.Sequential(LAYERS[name]())
    model._apply(to_mps)(X).abs().sum().backward()
    assert all(
        own.dtype == torch.float64 and np.isfinite(own.grad.numpy()).all() for own in model.parameters()
    )


def test_export_is_refused_by_name():
    with pytest.raises(NotImplementedError, match=r"torch\.export cannot capture"):
        torch.export.export(LAYERS["general"](), (X,))
