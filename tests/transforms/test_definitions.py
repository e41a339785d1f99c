"""The transforms against the golden values, the dense reference and closed forms."""

import json

import networkx as nx
import numpy as np
import pytest

import fastglct as fg

from .. import reference
from ..helpers import DATA, FIRST_FORM, PARAMS, SECOND_FORM, adjacency, assert_close, noise

GOLDEN = json.loads((DATA / "golden.json").read_text())
PRODUCTS = [
    "ring:7",
    "path:6",
    "ring:8 path:5",
    "star:5 complete:4 random:6",
    "ring:1 ring:2 path:3 random:4",
]
GSOS = ["laplacian", "adjacency", "normalized"]


def both(product, gso="laplacian"):
    matrices = [adjacency(kind, int(n)) for kind, n in (word.split(":") for word in product.split())]
    return [fg.Factor(A, gso) for A in matrices], [reference.Graph(A, gso) for A in matrices]


def check(transform, matrices):
    expected = reference.kron(matrices)
    x = noise((3, *transform.shape), "complex128")
    y = transform(x)
    assert_close(y.reshape(3, -1), x.reshape(3, -1) @ expected.T)
    assert_close(transform.matrix(), expected)
    assert_close(transform.inverse(y), x)
    assert_close(transform.adjoint.matrix(), expected.conj().T)


@pytest.mark.parametrize("case", GOLDEN["cases"])
def test_golden(case):
    graphs = [fg.Factor(np.array(GOLDEN["adjacency"][name]), case["gso"]) for name in case["graphs"]]
    y = getattr(fg, case["function"])(case["x"], graphs, **case["arguments"])
    assert_close(y, np.array(case["real"]) + 1j * np.array(case["imag"]))


@pytest.mark.parametrize("gso", GSOS)
@pytest.mark.parametrize("product", PRODUCTS)
def test_every_transform_matches_the_reference(product, gso):
    factors, graphs = both(product, gso)
    check(fg.GFT(factors), [g.F for g in graphs])
    check(fg.ChirpMultiply(factors, -1.3), [g.chirp(-1.3) for g in graphs])
    for order in (0.4, 0, 1, -1, -2.7):
        check(fg.GFRFT(factors, order), [g.gfrft(order) for g in graphs])
    for params in (
        PARAMS,
        FIRST_FORM,
        SECOND_FORM,
        (1, 0, 0, 1),
        (-1, 0, 0, -1),
        (1, 0, -0.5, 1),
        (0, 1, -1, 0),
    ):
        check(fg.GLCT(factors, params, "cddhfs"), [g.glct(params, len(graphs), "cddhfs") for g in graphs])
        for form in ("auto", "first", "second"):
            check(
                fg.GLCT(factors, params, zero_b_form=form),
                [g.glct(params, len(graphs), form=form) for g in graphs],
            )


def test_parameters_for_each_axis():
    factors, graphs = both("ring:6 path:5 star:4")
    rows = [PARAMS, FIRST_FORM, (1, 0, 0, 1)]
    matrices = [g.glct(row, 3) for g, row in zip(graphs, rows, strict=True)]
    check(fg.GLCT(factors, rows), matrices)
    check(fg.GLCT(factors, np.reshape(rows, (3, 2, 2))), matrices)
    check(fg.GLCT(factors, [PARAMS[:3], FIRST_FORM, np.eye(2)]), matrices)
    check(fg.GFRFT(factors, [0.1, 0.2, 0.3]), [g.gfrft(0.1 * (i + 1)) for i, g in enumerate(graphs)])


@pytest.mark.parametrize("method", ["cmcccm", "cddhfs"])
@pytest.mark.parametrize("b", [1e-12, -1e-13, -0.0])
def test_a_negligible_b_is_zero(method, b):
    assert_close(
        fg.GLCT(fg.path(5), (-2, b, 1, -0.5), method).matrix(),
        fg.GLCT(fg.path(5), (-2, 0, 1, -0.5), method).matrix(),
    )


@pytest.mark.parametrize("params", [PARAMS, FIRST_FORM, SECOND_FORM, (1, 0, 0.4, 1), (-1, 0, -0.4, -1)])
def test_the_inverse_matrix_undoes_cmcccm(params):
    a, b, c, d = params
    factors, x = both("ring:6 star:5")[0], noise((6, 5))
    assert_close(fg.glct(fg.glct(x, factors, params), factors, (d, -b, -c, a)), x)


@pytest.mark.parametrize("n", [256, 365, 65536])
def test_the_quadratic_chirp_maps_a_gaussian_in_closed_form(n):
    (a, b, c, d), q, t = PARAMS, 0.2 + 1j, np.fft.fftfreq(n) * np.sqrt(n)
    y = fg.glct(np.exp(1j * np.pi * q * t**2), fg.ring(n, chirp="quadratic"), PARAMS)
    assert_close(y, (a + b * q) ** -0.5 * np.exp(1j * np.pi * t**2 * (c + d * q) / (a + b * q)))


def test_the_quadratic_chirp_gives_the_dft():
    x = noise((16,))
    y = fg.glct(x, fg.ring(16, chirp="quadratic"), (0, 1, -1, 0))
    assert_close(y, np.exp(-0.25j * np.pi) * np.fft.fft(x, norm="ortho"))


def test_the_order_on_a_ring_has_period_four():
    x = noise((5,))
    assert_close(fg.gfrft(x, fg.ring(5), 2.0**40 + 0.5), fg.gfrft(x, fg.ring(5), 0.5))
    assert_close(fg.gfrft(x, fg.ring(5), 1e308), x)


def test_a_chirp_of_given_phases():
    phases = noise((5,))
    assert_close(fg.chirp_multiply(np.ones(5), fg.path(5, chirp=phases), 0.7), np.exp(0.7j * phases))


@pytest.mark.parametrize("gso", GSOS)
@pytest.mark.parametrize("dtype", ["float64", "complex64"])
def test_graph_scale_is_a_kronecker_sum(gso, dtype):
    factors, graphs = both("ring:5 path:4 star:3", gso)
    total = sum(reference.kron([g.Z if g is h else np.eye(g.n) for g in graphs]) for h in graphs)
    x = noise((3000, 5, 4, 3), dtype)
    y = fg.graph_scale(x, factors, -2.5)
    assert y.dtype == dtype
    assert_close(y.reshape(-1, 60), x.reshape(-1, 60) @ total.T / -2.5)
    assert fg.graph_scale(x, factors, -2.5, out=x) is x
    assert_close(x, y)


def test_graph_scale_needs_no_dense_set_up():
    y = fg.graph_scale(np.ones(30001), nx.star_graph(30000), 1, gso="adjacency")
    assert y[:2].tolist() == [30000, 1]


def test_a_composition_is_fused():
    factors, graphs = both("ring:9 random:6")
    T = fg.GFRFT(factors, 0.3) @ fg.GLCT(factors, PARAMS).inverse @ fg.GFT(factors)
    check(T, [g.gfrft(0.3) @ g.glct(PARAMS, 2).conj().T @ g.F for g in graphs])
    assert [len(plan.labels) for plan in T._record.plan(1000, "float64")] == [1, 1]
    assert fg.planned_multiplications(fg.GFT(factors).inverse @ fg.GFT(factors)) == 0


def test_one_shots_see_a_mutated_graph_and_reuse_an_unchanged_one(monkeypatch):
    calls, eigh = [], np.linalg.eigh
    monkeypatch.setattr(np.linalg, "eigh", lambda matrix: calls.append(1) or eigh(matrix))
    A, x = adjacency("random", 11) * 1.2345, noise((11,))
    fg.glct(x, A, PARAMS)
    fg.glct(x, fg.path(11), PARAMS)
    calls.clear()
    for b in (0.1, 0.2):
        assert_close(fg.iglct(fg.glct(x, A.copy(), (1, b, 0)), A, (1, b, 0)), x)
        fg.glct(x, fg.path(11), (1, b, 0))
    assert not calls
    A[0, 1] = A[1, 0] = 7
    assert_close(fg.gft(x, A), reference.Graph(A).F @ x)


def test_table_1():
    assert fg.paper_multiplications((8, 16), "cddhfs") == 4 * (64 + 256) + 8 * 24
    assert fg.paper_multiplications((8, 16)) == 12 * 24 + 4 * (24 + 64)
    assert fg.paper_multiplications((8, 16), zero_b=True) == 12 * 24 + 6 * (24 + 64)
    per_axis = [fg.paper_multiplications([n]) for n in (8, 16)]
    assert fg.paper_multiplications((8, 16), whole_signal=True) == 16 * per_axis[0] + 8 * per_axis[1]
