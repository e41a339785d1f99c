"""SciPy, PyLops, PyGSP, xarray and Dask, each against the real library."""

import os
import signal
import time

import dask
import dask.array as da
import numpy as np
import pygsp
import pylops
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from scipy.sparse.linalg import lsqr

import fastglct as fg
from fastglct._interop import chunked

from ..helpers import PARAMS, adjacency, assert_close, noise

T = fg.GLCT([fg.ring(12), fg.comet(7)], PARAMS)
X = noise((5, 12, 7))


@pytest.mark.parametrize(
    "transform",
    [T, fg.GLCT([adjacency("directed", 5), fg.path(4)], PARAMS), fg.GFT([fg.path(3), fg.comet(5)])],
)
def test_linear_operator(transform):
    A, matrix = transform.aslinearoperator(), transform.matrix()
    columns = noise((len(matrix), 3), A.dtype)
    assert A.dtype == matrix.dtype
    assert_close(A @ columns, matrix @ columns)
    assert_close(A @ columns[:, :1], matrix @ columns[:, :1])
    assert_close(A.rmatmat(columns), matrix.conj().T @ columns)
    assert_close(A.T @ columns[:, 0], matrix.T @ columns[:, 0])
    assert_close(
        lsqr(A, matrix @ columns[:, 0], atol=1e-14, btol=1e-14, iter_lim=500)[0], columns[:, 0], 1e-9
    )
    assert pylops.utils.dottest(
        pylops.aslinearoperator(A), complexflag=3 if A.dtype.kind == "c" else 0, rtol=1e-10
    )


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pygsp():
    G = pygsp.graphs.Sensor(30, seed=0)
    G.compute_fourier_basis()
    signals = noise((30, 4))
    assert_close(fg.gft(signals, fg.Factor.from_basis(G.U.T), axes=0), G.gft(signals), 1e-15)
    assert_close(fg.Factor(G).eigenvalues, G.e)
    assert_close(abs(fg.gft(signals, G, axes=0)), abs(G.gft(signals)), 1e-10)


@pytest.mark.parametrize("chunks", [None, {"run": 2, "day": 5}])
def test_xarray(chunks):
    coordinates = {"run": list("abcde"), "day": range(12), "height": ("site", np.arange(7)), "year": 2025}
    x = xr.DataArray(X, coordinates, ("run", "day", "site"), name="t").transpose("site", "run", "day")
    x = x.chunk(chunks) if chunks else x
    y = T(x, axes=("day", "site"))
    assert (y.dims, set(y.coords), y.name, bool(y.chunks)) == (x.dims, {"run", "year"}, "t", bool(chunks))
    assert_close(y.transpose("run", "day", "site").values, T(X))
    assert_close(T.inverse(y, axes=("day", "site")).values, x.values)
    xr.testing.assert_allclose(T.filter(x, 2, real=True, axes=("day", "site")), 2 * x)
    with pytest.raises(ValueError, match="dimension 'time'"):
        T(x, axes=("time", "site"))


@pytest.mark.parametrize("dtype", ["int16", "float32"])
@pytest.mark.parametrize("chunks", [(2, 12, 7), (5, 5, 7), (5, 5, 4), (1, 3, 2)])
def test_dask_arrays_are_lazy_and_right(chunks, dtype):
    x, mask = (10 * X).astype(dtype), noise((12, 7))
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed too early")):
        lazy = da.from_array(x, chunks)
        y, filtered = T(lazy), T.filter(lazy.T, mask, real=True, axes=(1, 0))
    assert y.dtype == y.compute().dtype == T(x).dtype
    assert_close(y.compute(), T(x))
    assert_close(T.inverse(y).compute(), x)
    assert_close(filtered.compute(), T.filter(x, mask, real=True).T)


@pytest.mark.parametrize("batch", [(1, 0), (0, 1), (0, 2, 0, 1), (0, 0)])
@pytest.mark.parametrize("days", [(12,), (5, 0, 7)])
def test_empty_dask_chunks(batch, days):
    x, mask = X[: sum(batch)], noise((12, 7))
    lazy = da.from_array(x, (batch, days, (7,)))
    assert_close(T(lazy).compute(), T(x))
    assert_close(T.filter(lazy, mask).compute(), T.filter(x, mask))


def test_dask_names_follow_the_content():
    def names():
        x, graphs = da.from_array(noise((7, 7, 7)), (2, 4, 7)), [fg.ring(7), fg.comet(7)]
        U = fg.GLCT(graphs, PARAMS)
        results = U(x), U(x + 1), U(x, (2, 1)), U.inverse(x), U.filter(x, 1), U.filter(x, 2)
        return [y.name for y in (*results, fg.glct(x, graphs, (2, 1, 1)), fg.glct(x, graphs[::-1], PARAMS))]

    assert names() == names()
    assert len(set(names())) == 8


def test_one_large_signal_keeps_its_block_size_and_one_thread_a_task(monkeypatch):
    seen, run = [], chunked._run
    monkeypatch.setattr(
        chunked,
        "_run",
        lambda block, *rest, **options: (
            seen.append((block.size, options["workers"])) or run(block, *rest, **options)
        ),
    )
    x = noise((60, 50))
    y = fg.gft(da.from_array(x, (20, 10)), [fg.ring(60), fg.ring(50)])
    assert_close(y.compute(), np.fft.fft2(x, norm="ortho"))
    assert max(size for size, _ in seen) <= 200
    assert {workers for _, workers in seen} == {1}
    assert sum(str(key).startswith("fastglct-operator") for key in y.dask) == 1


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
@pytest.mark.parametrize("chunks", [(2, 64, 48), (40, 16, 12)])
@pytest.mark.slow
def test_zarr_to_zarr_on_a_cluster_that_loses_a_worker(tmp_path, chunks):
    transform, x = fg.GLCT([fg.ring(64), fg.comet(48)], PARAMS), noise((40, 64, 48))
    da.from_array(x, chunks).to_zarr(tmp_path / "x.zarr")
    gate = tmp_path / "gate"

    def wait_at_the_last_block(block, block_info=None):
        if (
            block_info[0]["chunk-location"] == tuple(n - 1 for n in block_info[0]["num-chunks"])
            and not gate.exists()
        ):
            gate.with_suffix(".new").write_text(str(os.getpid()))
            gate.with_suffix(".new").rename(gate)
            time.sleep(60)
        return block

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options, local_directory=tmp_path) as cluster, Client(cluster) as client:
        y = transform(da.from_zarr(tmp_path / "x.zarr"))
        stored = y.map_blocks(wait_at_the_last_block, meta=y._meta).to_zarr(
            tmp_path / "y.zarr", compute=False
        )
        job, deadline = client.compute(stored), time.monotonic() + 120
        while not gate.exists() and time.monotonic() < deadline:
            time.sleep(0.02)
        os.kill(int(gate.read_text()), signal.SIGKILL)
        job.result(timeout=120)
    assert_close(da.from_zarr(tmp_path / "y.zarr").compute(), transform(x))
