"""A mask for each signal, and banks of masks that share one forward transform."""

import networkx as nx
import numpy as np
import pytest

import fastglct as fg

from .. import chains, reference
from ..helpers import DTYPES, adjacency, assert_close, noise, with_peak

GRAPHS = [adjacency("ring", 12), adjacency("random", 7)]
F, BASES = fg.GFT(GRAPHS), [reference.Graph(graph).F for graph in GRAPHS]


def filtered(x, mask):
    return chains.run(chains.adjoint([BASES]), mask * chains.run([BASES], x))


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize(("dtype", "mask_type"), [DTYPES[:2], DTYPES[1::-1], DTYPES[2::-2]])
@pytest.mark.parametrize(
    ("batch", "leading"),
    [((), (4,)), ((3,), (3,)), ((3,), (4, 1)), ((2, 3), (2, 1)), ((2, 1), (5, 1, 3)), ((3,), (0, 1))],
)
def test_masks_broadcast_by_numpys_rules(batch, leading, dtype, mask_type, real):
    x, mask = noise((*batch, 12, 7), dtype), noise((*leading, 12, 7), mask_type, 1)
    expected = filtered(x, mask).real if real else filtered(x, mask)
    for _ in range(5):
        assert_close(y := F.filter(x, mask, real=real), expected)
    assert (y.dtype.kind, np.finfo(y.dtype).bits) == (expected.dtype.kind, np.finfo(dtype).bits)
    out = np.empty_like(y, order="F")
    assert F.filter(x, mask, real=real, out=out) is out
    assert_close(out, expected)


def test_new_axes_come_first_and_the_rest_keep_their_places():
    x, mask = noise((3, 12, 7)), noise((4, 3, 12, 1), seed=1)
    y = F.filter(x.transpose(2, 0, 1), mask, axes=(2, 0))
    assert_close(y, filtered(x, mask).transpose(0, 3, 1, 2))


def test_a_function_may_give_a_bank():
    x, scales = noise((12, 7)), np.array([0.5, 2])[:, None, None]
    assert_close(
        F.filter(x, lambda a, b: np.exp(-scales * (a + b))), filtered(x, np.exp(-scales * F.eigenvalues))
    )


def test_a_bank_may_overwrite_its_own_signal_or_masks():
    x, mask = noise((12, 7), "complex128"), noise((3, 12, 7), "complex128", 1)
    out = np.array([x, x, x])
    assert_close(F.filter(out[0], mask, out=out), expected := filtered(x, mask))
    assert_close(F.filter(x, mask, out=mask), expected)


def test_bad_masks_are_refused_with_both_shapes_or_the_place():
    x, mask = np.ones((3, 12, 7)), np.ones((4, 12, 7))
    with pytest.raises(ValueError, match=r"\(4, 12, 7\).*\(3, 12, 7\).*mask\[:, None\]"):
        F.filter(x, mask)
    with pytest.raises(ValueError, match=r"\(4, 7, 12\).*\(12, 7\)"):
        F.filter(x, mask.swapaxes(1, 2))
    with pytest.raises(ValueError, match=r"out.*\(4, 3, 12, 7\)"):
        F.filter(x, mask[:, None], real=True, out=x)
    mask[2, 5, 1] = np.nan
    with pytest.raises(ValueError, match=r"mask.*\(2, 5, 1\)"):
        F.filter(x[0], mask)


def test_a_real_bank_takes_one_forward_transform_and_stays_real(plans):
    F.filter(noise((5, 12, 7)), noise((6, 1, 12, 7)), real=True)
    assert [(shape, plan.shape) for plan, shape in plans] == [
        ((1, 5, 12, 7), (1, 5, 12, 7)),
        ((1, 5, 12, 7), (6, 5, 12, 7)),
    ]
    stages = [own.stage for plan, _ in plans for loop in plan.schedule.loops for own in loop.passes]
    assert {stage.target.kind for stage in stages} == {"f"}


@pytest.mark.parametrize(("real", "spectrum"), [(True, 1), (False, 2)])
def test_a_bank_needs_its_result_one_spectrum_and_tiles(real, spectrum):
    T, x, mask = fg.GFT([fg.ring(64), fg.comet(9)]), np.ones((1500, 64, 9)), np.ones((3, 1, 64, 9))
    T.filter(x[:2], mask, real=real)
    y, peak = with_peak(lambda: T.filter(x, mask, real=real))
    assert peak < y.nbytes + spectrum * x.nbytes + (4 << 20)
    assert_close(y, mask * x)


def test_under_a_tight_limit_the_spectrum_comes_in_blocks(plans, limit):
    x, mask = noise((20_000, 12, 7)), noise((2, 1, 12, 7), seed=1)
    limit(16)
    y = F.filter(x, mask)
    assert max(shape[1] for _, shape in plans) < 10_000
    assert_close(y, filtered(x, mask))


@pytest.mark.parametrize("chunks", [(2, 12, 7), (5, 5, 3)])
@pytest.mark.parametrize("leading", [(5,), (4, 1)])
def test_dask(chunks, leading):
    da = pytest.importorskip("dask.array")
    x, mask = noise((5, 12, 7), "float32"), noise((*leading, 12, 7), seed=1)
    y = F.filter(da.from_array(x, chunks), mask, real=True)
    assert (type(y), y.dtype) == (da.Array, np.float32)
    assert_close(y.compute(), filtered(x, mask).real)
    y = F.filter(da.from_array(x, chunks), da.from_array(mask, 3))
    assert_close(y.compute(), filtered(x, mask))
    assert y.dtype == np.complex64


def test_xarray_broadcasts_by_name_and_pairs_the_batchs_labels():
    xr = pytest.importorskip("xarray")
    values, gains = noise((3, 12, 7)), noise((4, 3, 12, 7), seed=1)
    x = xr.DataArray(values, {"run": list("abc")}, ("run", "day", "site"), "heat")
    mask = xr.DataArray(gains, {"scale": [1, 2, 4, 8], "run": list("abc")}, ("scale", *x.dims))
    y = F.filter(x, mask.sel(run=list("cab")).T)
    assert (y.dims, y.name, y.scale.values.tolist()) == (mask.dims, "heat", [1, 2, 4, 8])
    assert_close(y.values, filtered(values, gains))
    assert F.filter(x, gains).dims == ("mask", *x.dims)
    with pytest.raises(ValueError, match="'station' is as long as one that it lacks"):
        F.filter(x, mask.rename(site="station"))
    with pytest.raises(ValueError, match="cannot be paired"):
        F.filter(x, mask.sel(run=["c"]))
    bare = x.drop_vars("run")
    for gains_by_run in mask, mask[0]:
        assert F.filter(bare[:1], gains_by_run).run.values.tolist() == list("abc")
    with pytest.raises(ValueError, match="'run' has the length 3 in mask and 2 in x"):
        F.filter(bare[:2], mask)


def test_a_bank_on_products_alone():
    M, x, masks = fg.Multiply(2 + noise((4,)) ** 2), noise((4,), seed=1), noise((3, 4), seed=2)
    for T in M, M @ M:
        assert_close(T.filter(x, masks), masks * x)


def test_a_bank_on_vertices_in_another_order_needs_no_second_result():
    xr = pytest.importorskip("xarray")
    names = [f"v{number}" for number in range(40)]
    T, masks = fg.GFT(nx.path_graph(names)), noise((12, 1, 40))
    x = xr.DataArray(noise((4000, 40)), {"site": names}, ("run", "site"))
    expected = T.filter(x, masks)[..., ::-1]
    y, peak = with_peak(lambda: T.filter(x[:, ::-1], masks))
    assert peak < 1.4 * y.nbytes
    xr.testing.assert_allclose(y, expected)


def test_dask_neither_expands_a_mask_nor_computes_a_large_one():
    da = pytest.importorskip("dask.array")
    T, x = fg.GFT([fg.ring(64)] * 2), da.ones((4000, 64, 64), chunks=(500, 64, 64))
    gains = np.arange(4000.0)[:, None, None]
    gains_and_a_nan = da.concatenate([gains[:-1] * x[:-1], np.nan * x[-1:]])
    for mask in gains, gains_and_a_nan:
        y, peak = with_peak(lambda mask=mask: T.filter(x, mask, real=True))
        assert peak < x.nbytes / 20
        assert_close(y[7].compute(), np.full((64, 64), 7.0))
    with pytest.raises(ValueError, match=r"mask's chunk that begins at \(3999, 0, 0\) must be finite"):
        y[-1].compute()
    bank = np.broadcast_to(2.0, (1000, 1, 64, 64))
    y, peak = with_peak(lambda: T.filter(x[:2], bank, real=True))
    assert peak < bank.nbytes / 4
    assert_close(y[9].compute(), np.full((2, 64, 64), 2.0))


def test_dask_takes_empty_banks_and_empty_chunks():
    da = pytest.importorskip("dask.array")
    x = da.ones((3, 12, 7))
    assert F.filter(x, np.ones((0, 1, 12, 7))).compute().shape == (0, 3, 12, 7)
    mask = da.ones((30, 1, 1, 7), chunks=((30,), (1,), (0, 1), (7,)))
    assert_close(F.filter(x, mask, real=True).compute(), np.ones((30, 3, 12, 7)))
