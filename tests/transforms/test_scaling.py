"""The sparse kernel behind `graph_scale`."""

import numpy as np
import pytest
import scipy.sparse as sparse

import fastglct as fg
from fastglct._engine import kronecker_sum

from .. import reference
from ..helpers import DTYPES, assert_close, noise


def graph(n, index=np.int32):
    """Directed, with loops and empty rows."""
    rng = np.random.default_rng(n)
    matrix = sparse.csr_array(
        rng.random((n, n)) * (rng.random((n, n)) < 0.3) * (np.arange(n) % 5 > 0)[:, None]
    )
    matrix.indptr, matrix.indices = matrix.indptr.astype(index), matrix.indices.astype(index)
    return matrix


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("gso", ["laplacian", "adjacency"])
def test_every_layout_and_cut_into_tasks(dtype, gso, monkeypatch):
    for least in 10**9, 100:
        monkeypatch.setattr(kronecker_sum, "_THREAD_WORK", least)
        for shape, axes in [
            ((13,), (0,)),
            ((19, 13), (1,)),
            ((7, 13, 2), (1,)),
            ((13, 37), (0,)),
            ((5, 6, 3, 11), (3, 1)),
            ((6, 11), (0, 1)),
        ]:
            x, graphs = noise(shape, dtype), [graph(shape[axis]) for axis in axes]
            shifts = [reference.shift(own.toarray(), gso) for own in graphs]
            expected = sum(reference.apply([Z], x, [axis]) for Z, axis in zip(shifts, axes, strict=True)) / -3
            for given in x, np.asfortranarray(x), np.repeat(x, 2, 0)[::2]:
                assert_close(fg.graph_scale(given, graphs, -3, gso=gso, axes=axes, workers=2), expected)


def test_any_sparse_matrix_gives_the_same():
    A, x = graph(13), noise((13,))
    repeated = sparse.csr_array((np.repeat(A.data / 2, 2), np.repeat(A.indices, 2), 2 * A.indptr), A.shape)
    expected = reference.shift(A.toarray(), "laplacian") @ x
    for own in graph(13, np.int64), A.tocsc(), sparse.coo_matrix(A), repeated, A.toarray():
        assert_close(fg.graph_scale(x, own, 1), expected)
    A.data *= 2  # nothing of it was kept
    assert_close(fg.graph_scale(x, A, 2), expected)


def test_a_nan_stays_in_its_signal():
    x = noise((9, 13))
    x[2, 3] = np.nan
    for y in fg.graph_scale(x, graph(13), 1), fg.graph_scale(x.T.copy(), graph(13), 1, axes=0).T:
        assert np.isnan(y).any(axis=1).tolist() == [row == 2 for row in range(9)]


@pytest.mark.parametrize(
    ("part", "value", "message"),
    [
        ("data", np.nan, "finite weights"),
        ("data", 1.7e308, "overflows"),
        ("indices", 13, "index"),
        ("indices", -1, "index"),
    ],
)
def test_a_faulty_matrix_never_reaches_the_kernel(part, value, message):
    A = graph(13)
    getattr(A, part)[:] = value
    with pytest.raises(ValueError, match=message):
        fg.graph_scale(np.ones(13), A, 1)


def test_repeated_entries_add_up_in_double_precision():
    A = sparse.coo_array((np.full(4, 200, np.uint8), ([0, 0, 1, 1], [1, 1, 0, 0])), (2, 2))
    assert fg.graph_scale([1, 0], A, 1).tolist() == [400, -400]
