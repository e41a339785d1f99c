"""Partial bases: the solver against the whole basis, and its refusals."""

import functools
import os
import signal
import subprocess
import sys
import time

import networkx as nx
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sparse
import scipy.sparse.linalg

import fastglct as fg
from fastglct import _progress
from fastglct._graphs.modes import components, factorisation, lanczos, ordering

from .. import reference
from ..helpers import ROOT, assert_close, with_peak


def matrix_of(graph):
    return sparse.csr_array(nx.to_scipy_sparse_array(graph, dtype=float))


def product(*graphs):
    return sparse.csr_array(functools.reduce(sparse.kronsum, map(matrix_of, graphs)))


def with_weights(matrix, draw):
    upper = sparse.triu(matrix).tocsr()
    upper.data = draw(np.random.default_rng(0), upper.nnz)
    return upper + upper.T


path, ring = nx.path_graph, nx.cycle_graph
GRAPHS = {
    "grid": lambda: product(path(22), path(22)),
    "torus": lambda: product(ring(8), ring(8), ring(8)),
    "hypercube": lambda: product(*[path(2)] * 9),
    "ring": lambda: matrix_of(ring(500)),
    "tree": lambda: matrix_of(nx.balanced_tree(2, 8)),
    "expander": lambda: matrix_of(nx.random_regular_graph(4, 500, seed=0)),
    "wheel": lambda: matrix_of(nx.wheel_graph(450)),
    "twins": lambda: sparse.block_diag([product(path(15), path(15))] * 3 + [sparse.csr_array((2, 2))]),
    "signed": lambda: with_weights(product(path(22), path(21)), lambda rng, size: rng.normal(1, 1, size)),
    "tiny": lambda: 1e-200 * product(path(22), ring(20)),
}


@functools.cache
def whole(name, gso):
    """The reference's rows and eigenvalues. Its own `Graph` would take the DFT for a ring."""
    A = GRAPHS[name]().toarray()
    values, vectors = np.linalg.eigh(reference.shift(A, gso) * (sign := -1 if gso == "adjacency" else 1))
    kept = np.searchsorted(values, values[60] + 1e-6 * abs(values).max())
    rows = reference.by_groups(values[:kept], vectors[:, :kept], 1e-10 * abs(values).max()).T
    return rows, sign * values


@pytest.fixture(params=["inertia", "deflation", "polynomial"])
def method(request, monkeypatch):
    """Hold small graphs to the sparse solver, and to each of its proofs."""
    monkeypatch.setattr(components, "_SMALL", 30)
    monkeypatch.setattr(components, "_DENSE_SHARE", 1)
    if request.param == "polynomial":
        monkeypatch.setattr(factorisation, "factorisation_bytes", lambda _: np.inf)
    else:
        monkeypatch.setattr(ordering, "has_small_separators", lambda _: True)
    if request.param == "deflation":
        monkeypatch.setattr(components.Component, "_inertia", lambda *_: None)


def check(name, gso, modes):
    (rows, values), factor = whole(name, gso), fg.Factor(GRAPHS[name](), gso, modes=modes)
    assert np.abs(factor.gft_matrix() - rows[:modes]).max() < 1e-8
    assert np.abs(factor.eigenvalues - values[:modes]).max() < 1e-12 * abs(values).max()


@pytest.mark.parametrize("name", GRAPHS)
def test_the_rows_are_the_first_of_the_whole_basis(name, method):
    for gso, modes in ("laplacian", 2), ("laplacian", 12), ("adjacency", 5):
        check(name, gso, modes)
    if name != "signed":
        check(name, "normalized", 8)


@pytest.mark.exhaustive
@pytest.mark.slow
@pytest.mark.parametrize("name", GRAPHS)
def test_wherever_the_cut_falls(name, method):
    for modes in range(1, 60):
        check(name, ("laplacian", "adjacency")[modes % 3 == 0], modes)


def test_a_mode_that_lanczos_misses_is_found(method, monkeypatch):
    real, calls = lanczos.Lanczos.largest, []

    def forgetful(self, product, count, *rest):
        values, rows = real(self, product, count, *rest)
        calls.append(count > 10)
        is_first = calls[-1] and sum(calls) == 1
        return (np.delete(values, -2), np.delete(rows, -2, 0)) if is_first else (values, rows)

    monkeypatch.setattr(lanczos.Lanczos, "largest", forgetful)
    check("expander", "laplacian", 10)
    assert any(calls)


def test_a_count_without_pivoting_knows_when_it_fails():
    def inertia(corner):
        factors = factorisation.Factorisation(sparse.csr_array([[corner, 1.0], [1.0, 1.0]]), 0)
        return factors.negative, factors.error

    assert inertia(0.5) == (1, pytest.approx(0, abs=1e-13))
    assert inertia(1e-17)[1] > 1
    assert inertia(0)[1] == np.inf


@pytest.mark.parametrize("name", ["grid", "tree", "expander", "wheel", "hypercube"])
def test_the_fill_is_foreseen_exactly(name):
    matrix = sparse.csr_array(sparse.csgraph.laplacian(GRAPHS[name]()))
    order, counts = ordering.minimum_degree(matrix)
    lower = np.linalg.cholesky(matrix[order][:, order].toarray() + 0.01 * np.eye(len(order)))
    assert counts.tolist() == np.count_nonzero(lower, axis=0).tolist()


def test_an_expander_is_not_factorised(monkeypatch):
    monkeypatch.setattr(scipy.sparse.linalg, "splu", None)
    A = matrix_of(nx.random_regular_graph(6, 6000, seed=1))
    factor = fg.Factor(A, modes=4)
    rows = factor.gft_matrix()
    assert_close(sparse.csgraph.laplacian(A) @ rows.T, rows.T * factor.eigenvalues, 1e-11)


@pytest.mark.parametrize(
    ("side", "modes"), [(120, 12), pytest.param(317, 60, marks=[pytest.mark.slow, pytest.mark.exhaustive])]
)
def test_a_large_grid_takes_no_square_array(side, modes):
    A, along = product(path(side), path(side)), fg.path(side).eigenvalues
    factor, peak = with_peak(lambda: fg.Factor(A, modes=modes))
    assert_close(factor.eigenvalues, np.sort(np.add.outer(along, along), axis=None)[:modes], 1e-11)
    assert peak < side**2 * (2000 + 50 * modes)
    assert fg.GFT(factor).matrix().shape == (modes, side**2)


def test_stiff_weights():
    A = with_weights(product(path(25), path(25)), lambda rng, size: np.where(rng.random(size) < 0.01, 1e8, 1))
    expected = fg.Factor(A)
    assert np.abs(fg.Factor(A, modes=9).gft_matrix() - expected.gft_matrix()[:9]).max() < 1e-5


def test_zeros_are_exact_and_every_mode_is_still_partial():
    graph = nx.disjoint_union_all([ring(5), path(4), nx.empty_graph(2)])
    factor = fg.Factor(graph, modes=11)
    assert factor.eigenvalues[:5].tolist().count(0) == 4
    assert_close(factor.gft_matrix(), fg.Factor(graph).gft_matrix())
    assert (factor.modes, fg.Factor(graph).modes, fg.ring(7).modes) == (11, 11, 7)
    assert fg.ring(1, modes=1).gft_matrix().tolist() == [[1]]
    with pytest.raises(ValueError, match="modes=11"):
        fg.GFRFT(factor, 0.5)


@pytest.mark.parametrize("name", ["grid", "twins"])
def test_mass(name):
    A = GRAPHS[name]()
    mass, L = (
        np.random.default_rng(0).uniform(1e-6, 5e-6, A.shape[0]),
        reference.shift(A.toarray(), "laplacian"),
    )
    factor = fg.Factor(A, modes=9, mass=mass)
    values, U = np.linalg.eigh(L / np.sqrt(np.outer(mass, mass)))
    U = reference.by_groups(values[:9], U[:, :9], 1e-10 * values[-1])
    assert_close(factor.eigenvalues, scipy.linalg.eigvalsh(L, np.diag(mass))[:9], 1e-10)
    assert_close(factor.gft_matrix(), U.T * np.sqrt(mass), 1e-9)
    assert_close(fg.GFT(factor).inverse.matrix(), U / np.sqrt(mass)[:, None], 1e-9)


def test_a_labelled_mass_is_paired_with_the_names():
    points, mass = np.random.default_rng(0).random((6, 2)), np.arange(1.0, 7)
    labelled = fg.Signal(mass[::-1], (tuple("fedcba"),))
    for build in (
        functools.partial(fg.knn, points, 3, names="abcdef"),
        functools.partial(fg.Factor, path("abcdef")),
    ):
        assert_close(build(modes=3, mass=labelled).gft_matrix(), build(modes=3, mass=mass).gft_matrix())


def test_knn_takes_more_points_than_a_whole_basis_could(limit):
    limit(100)
    points = np.random.default_rng(0).random((3000, 2))
    assert fg.knn(points, 8, modes=3).gft_matrix().shape == (3, 3000)
    with pytest.raises(ValueError, match="modes="):
        fg.knn(points, 8)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: fg.path(5, modes=0), "modes=0 must be from 1 to the graph's 5"),
        (lambda: fg.path(5, modes=6), "modes=6 must be from 1"),
        (lambda: fg.path(5, modes=2.0), "modes must be an integer"),
        (lambda: fg.path(5, modes=True), "modes must be an integer"),
        (lambda: fg.path(3, mass=[1, 1, 1]), "mass needs modes="),
        (lambda: fg.path(3, modes=2, mass=[1, 0, 1]), r"mass must be positive; mass\[1\] is 0"),
        (lambda: fg.path(3, modes=2, mass=[1, np.nan, 1]), "mass must be finite"),
        (lambda: fg.path(3, modes=2, mass=[1, 1]), "mass must hold one number for each of the 3"),
        (lambda: fg.path(3, modes=2, mass=sparse.identity(3)), r"M.diagonal\(\)"),
        (lambda: fg.path(3, modes=2, mass=[1e-320, 1, 1]), "mass is so small"),
        (lambda: fg.ring(4, modes=2, centered=True), "centered=True"),
        (lambda: fg.Factor(ring(5, nx.DiGraph), modes=2), "modes= needs an undirected.*directed"),
        (lambda: fg.comet(20000), "modes=200"),
        (
            lambda: fg.Factor(product(path(90), path(150))),
            r"shape \(150, 90\).*path\(150\), fastglct.path\(90\)",
        ),
        (lambda: fg.Factor(product(path(150), path(90))), r"two paths.*shape \(90, 150\).*modes="),
        (lambda: fg.Factor(path(20000, nx.DiGraph)), "modes=200 and symmetrize=True"),
        (lambda: fg.ring(100000, modes=50000), "fewer modes="),
        (
            lambda: fg.Factor(nx.star_graph(20000), modes=5),
            "group of 19999 equal eigenvalues, at 1,.*modes=1,",
        ),
    ],
)
def test_refusals(build, message):
    with pytest.raises((ValueError, TypeError), match=message):
        build()


def test_a_group_beyond_the_limit_gives_its_size(limit):
    limit(56)
    with pytest.raises(ValueError, match=r"group of 2000 equal eigenvalues, at 0,.*2000 components"):
        fg.Factor(sparse.block_diag([np.ones((2, 2))] * 2000), modes=3)
    with pytest.raises(ValueError, match=r"group of about 2\d\d equal eigenvalues, at 6,.*modes=92,"):
        fg.Factor(product(*[path(2)] * 13), modes=93)


def test_a_terminal_shows_the_steps(monkeypatch, capsys):
    fg.Factor(GRAPHS["grid"](), modes=3)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(_progress, "_on_a_terminal", lambda: True)
    monkeypatch.setattr(_progress, "_PATIENCE", 0)
    fg.Factor(GRAPHS["grid"](), modes=3)
    assert "Finding 3 modes on 484 vertices" in capsys.readouterr().err


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_ctrl_c_stops_a_long_solve():
    script = """
import signal, fastglct as fg
from fastglct._graphs.modes import lanczos
signal.signal(signal.SIGINT, signal.default_int_handler)
deflated, unsaid = lanczos.deflated, ["solving"] + [""] * 500
def announcing(*arguments):
    if unsaid and unsaid.pop():
        print("solving", flush=True)
    return deflated(*arguments)
lanczos.deflated = announcing
fg.ring(50000, modes=1500)
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], cwd=ROOT, **pipes) as child:
        assert child.stdout.readline() == "solving\n"
        time.sleep(0.2)
        child.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in child.communicate(timeout=30)[1]


@pytest.mark.parametrize(
    ("gso", "weight", "modes"), [("adjacency", 1e5, 5), ("laplacian", -1000, 30), ("adjacency", 1e4, 10)]
)
def test_the_shift_moves_past_outliers(gso, weight, modes, monkeypatch):
    monkeypatch.setattr(components.Component, "_solve_densely", None)
    A = product(path(28), path(28)).tolil()
    for at in 100, 400:
        A[at, at + 1] = A[at + 1, at] = weight
    expected, factor = fg.Factor(A, gso), fg.Factor(A, gso, modes=modes)
    assert np.abs(factor.eigenvalues - expected.eigenvalues[:modes]).max() < 1e-9
    assert np.abs(factor.gft_matrix() - expected.gft_matrix()[:modes]).max() < 1e-6


def test_a_crowd_of_eigenvalues_round_zero(monkeypatch):
    """Fifty vertices hang on by next to nothing, as a nearest-neighbour graph's outliers do."""
    monkeypatch.setattr(components.Component, "_solve_densely", None)
    loose = sparse.diags(10 ** np.linspace(-30, -11, 50), shape=(50, 625))
    A = sparse.bmat([[product(path(25), path(25)), loose.T], [loose, None]])
    assert np.abs(fg.Factor(A, modes=5).gft_matrix() - fg.Factor(A).gft_matrix()[:5]).max() < 1e-6


def test_components_count_against_the_limit(limit):
    limit(56)
    with pytest.raises(ValueError, match="60,000 components"):
        fg.Factor(sparse.diags(np.arange(1.0, 60001)), "adjacency", modes=1)
