"""PyTorch's tracers and compiler, its zero tensors, empty batches and half precision."""

import pytest

import fastglct as fg

from ..helpers import PARAMS

torch = pytest.importorskip("torch")
ft = pytest.importorskip("fastglct.torch")

GRAPHS = [fg.ring(16, chirp="quadratic"), fg.comet(5)]
X = torch.sin(torch.arange(80.0, dtype=torch.float64) ** 2).reshape(16, 5)
FUNCTIONS = {
    "apply": lambda x: ft.apply(fg.GLCT(GRAPHS, PARAMS), x),
    "frft": lambda x: ft.frft(x, 0.3),
    "layer": ft.GLCTLayer(GRAPHS, PARAMS),
}


@pytest.mark.parametrize("pre_dispatch", [False, True])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_make_fx_is_refused(name, pre_dispatch):
    from torch.fx.experimental.proxy_tensor import make_fx

    with pytest.raises(NotImplementedError, match="make_fx cannot capture"):
        make_fx(FUNCTIONS[name], pre_dispatch=pre_dispatch)(X)
    y, pull = torch.func.vjp(FUNCTIONS[name], X)
    with pytest.raises(NotImplementedError, match="make_fx cannot capture"):
        make_fx(lambda g: pull(g), pre_dispatch=pre_dispatch)(y.detach())


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", FUNCTIONS)
def test_jit_trace_records_the_call(name):
    torch.testing.assert_close(
        torch.jit.trace(FUNCTIONS[name], X, check_trace=False)(X**2), FUNCTIONS[name](X**2)
    )


def test_a_compiled_step_that_calls_backward():
    def step(layer, x):
        layer(x).abs().sum().backward()

    plain, compiled = (ft.GLCTLayer(GRAPHS, PARAMS) for _ in range(2))
    for x in X, X**2:
        step(plain, x)
        torch.compile(step, backend="eager")(compiled, x)
    torch.testing.assert_close(compiled.coordinates.grad, plain.coordinates.grad)


def test_a_compiled_functional_gradient():
    graphs = [fg.path(16), fg.comet(5, 2)]
    gradient = torch.func.grad(lambda x: ft.glct(x, graphs, PARAMS).abs().sum())
    torch.testing.assert_close(torch.compile(gradient, backend="aot_eager")(X), gradient(X))


def test_a_state_in_half_precision_gets_a_warning():
    layer = ft.GLCTLayer(GRAPHS, PARAMS)
    with pytest.warns(UserWarning, match="half precision"):
        layer.load_state_dict(layer.state_dict() | {"coordinates": layer.coordinates.bfloat16()})


@pytest.mark.parametrize("loss", [lambda y: y.abs().sum(), lambda y: y.real.abs().sum()])
def test_a_second_derivative_through_abs(loss):
    T = fg.GFT(GRAPHS)
    matrix = torch.from_numpy(T.matrix())
    ours, dense = (
        torch.autograd.functional.hvp(lambda x, own=own: loss(own(x)), X, X**2)[1]
        for own in (lambda x: ft.apply(T, x), lambda x: matrix @ x.to(matrix.dtype).ravel())
    )
    torch.testing.assert_close(ours, dense)


def test_per_sample_gradients_of_an_empty_batch():
    def loss(x, params):
        return ft.glct(x, GRAPHS, params).abs().sum()

    gradient, params = torch.func.grad(loss, (0, 1)), torch.tensor(PARAMS[:3])
    for dims, given in ((0, None), (X[None][:0], params)), ((None, 0), (X, params[None][:0])):
        assert [own.shape for own in torch.vmap(gradient, dims)(*given)] == [(0, 16, 5), (0, 3)]


@pytest.mark.parametrize("dtype", [torch.bfloat16, torch.float16])
@pytest.mark.parametrize("make", [lambda: ft.GLCTLayer(GRAPHS, PARAMS), lambda: ft.GFRFTLayer(GRAPHS, 0.37)])
def test_a_layer_in_half_precision_stays_the_same_transform(make, dtype):
    x, model = X.to(dtype), torch.nn.Sequential(make()).to(dtype)
    y = model(x)
    assert torch.equal(y, make()(x.float()))
    y.abs().sum().backward()
    assert all(own.grad.any() for own in model.parameters())


def test_a_huge_integer_beside_a_tensor():
    with pytest.raises(ValueError, match="must be finite"):
        ft.glct(X, GRAPHS, [torch.tensor(1.0), 10**400, 0.5])
