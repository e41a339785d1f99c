"""Compression to an error."""

import json
import threading
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import fastglct as fg
from fastglct._compression import codec, entropy

from ..helpers import DATA, FIRST_FORM, PARAMS, adjacency, assert_close, noise

GRAPHS = [fg.ring(12), fg.comet(7)]
TRANSFORMS = {
    "paired": fg.GFT(GRAPHS),
    "real": fg.GFT([fg.path(12), fg.comet(7)]),
    "centered": fg.GFT([fg.ring(12, centered=True), fg.ring(7, centered=True)]),
    "complex": fg.GLCT(GRAPHS, PARAMS),
    "oblique": fg.GLCT([fg.ring(12), adjacency("directed", 7)], FIRST_FORM),
}
X = noise((3, 12, 7)).cumsum(axis=1)


def errors(x, x_hat, name):
    if name == "target_nrms":
        return fg.nrms(x, x_hat, (-2, -1))
    return np.abs(x.astype(np.clongdouble) - x_hat).max()


@st.composite
def signals(draw):
    dtype = np.dtype(
        draw(st.sampled_from(["float64", "float32", "complex128", "complex64", "int16", "uint8", "float16"]))
    )
    x = noise((6, 12, 7), "complex128" if dtype.kind == "c" else "float64", draw(st.integers(0, 99)))
    x[1], x[2], x[3] = x[1].cumsum(axis=0) / 4, 0, x[3, 0, 0]
    x[4] = np.eye(1, 84, draw(st.integers(0, 83))).reshape(12, 7) * 4
    x[5] = 3 + x[5] / 20
    if dtype.kind in "iu":
        return (x * 10 + 100).astype(dtype), 10.0
    limits = np.finfo(dtype)
    scale = draw(
        st.sampled_from(
            [1.0, float(limits.smallest_normal) * 100, float(limits.max) / float(np.abs(x).max()) / 1.001]
        )
    )
    return (x * scale).astype(dtype), scale


@settings(max_examples=150)
@given(
    signals(),
    st.sampled_from(list(TRANSFORMS)),
    st.sampled_from(["target_nrms", "max_error"]),
    st.sampled_from([2, 0.5, 0.03, 1e-4]),
)
def test_the_bound_holds_after_saving(tmp_path_factory, signal, transform, name, level):
    (x, scale), path = signal, tmp_path_factory.getbasetemp() / "property.npz"
    bound = level * scale if name == "max_error" else level
    fg.compress(x, TRANSFORMS[transform], **{name: bound}).save(path)
    x_hat = fg.load_compressed(path).reconstruct()
    assert x_hat.dtype == (np.result_type(x, np.float32) if x.dtype.kind in "fc" else np.float64)
    assert np.max(errors(x, x_hat, name)) <= bound


@pytest.mark.parametrize("transform", TRANSFORMS)
@pytest.mark.parametrize("target", [0.2, 1e-3, 1e-9])
def test_each_signal_comes_close_to_its_target(transform, target):
    x = noise((20, 12, 7)).cumsum(axis=1) * np.logspace(-9, 9, 20)[:, None, None]
    scores = errors(x, fg.compress(x, TRANSFORMS[transform], target_nrms=target).reconstruct(), "target_nrms")
    assert 0.85 * target < scores.min() <= scores.max() <= target
    assert np.median(scores) > 0.94 * target


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (X.astype("f4"), {"target_nrms": 1e-9}, "finer than float32.*double precision"),
        (X, {"max_error": 1e-17}, "finer than float64"),
        (X + 1e16, {"target_nrms": 0.01}, "finer than float64"),
        (X, {"max_error": 0}, "positive"),
        (X, {"target_nrms": np.nan}, "positive"),
        (X, {"ratio": 0.1, "max_error": 1}, "ratio= and max_error= exclude"),
        (np.where(X[2, 0, 0] == X, np.inf, X), {"max_error": 1}, "signal 2 is not"),
    ],
)
def test_refusals(x, options, message):
    with pytest.raises(ValueError, match=message):
        fg.compress(x, TRANSFORMS["paired"], **options)


@given(
    st.integers(0, 61),
    st.sampled_from([1, 0.3, 1e-3]),
    st.sampled_from([(1, 1), (1, 900), (900, 1), (40, 30)]),
)
def test_integers_come_back_exactly(bits, density, shape):
    rng = np.random.default_rng(bits)
    values = rng.integers(-(2**bits), 2**bits + 1, shape) >> rng.integers(0, bits + 1, shape)
    values *= rng.random(shape) < density
    assert np.array_equal(entropy.decode_integers(entropy.encode_integers(values), shape), values)


def test_long_runs_of_zeros_and_scrambled_streams():
    values = np.zeros((3, 2**19 + 5), np.int64)
    values[1, -1] = 7
    data = entropy.encode_integers(values)
    assert len(data) < 60
    assert np.array_equal(entropy.decode_integers(data, values.shape), values)
    with pytest.raises(ValueError, match="damaged"):
        entropy.decode_integers(data, (5, values.shape[1]))


def test_the_weather_in_bytes(tmp_path):
    weather = fg.load_weather()
    x, graphs = weather.temperature, [fg.path(365), weather.adjacency]
    for target, limit in (0.01, 28_500), (0.03, 18_300), (0.1, 6_200):
        c = fg.compress(x, fg.GFT(graphs), target_nrms=target)
        assert c.nbytes < limit
        assert 0.99 * target < fg.nrms(x, c.reconstruct()) <= target
    assert c.save(tmp_path / "with.npz") <= c.nbytes + 5000
    assert c.save(tmp_path / "bare.npz", embed_graphs=False) <= c.nbytes + 1500
    for loaded in (
        fg.load_compressed(tmp_path / "with.npz"),
        fg.load_compressed(tmp_path / "bare.npz", graphs),
    ):
        assert np.array_equal(loaded.reconstruct(), c.reconstruct())
    on_a_ring = fg.GFT([fg.ring(365), weather.adjacency])
    assert fg.compress(x, on_a_ring, target_nrms=0.01).nbytes < 1.05 * 28_500  # pairs are stored once


@pytest.mark.parametrize("options", [{"ratio": 0.5}, {"target_nrms": 0.1}])
def test_graphs_that_are_kept_elsewhere(tmp_path, options):
    A, path = adjacency("random", 7), tmp_path / "c.npz"
    c = fg.compress(
        X, fg.GLCT([fg.ring(12, chirp="quadratic"), fg.Factor(A, "normalized")], PARAMS), **options
    )
    c.save(path, embed_graphs=False)
    assert_close(fg.load_compressed(path, [adjacency("ring", 12), A]).reconstruct(), c.reconstruct())
    for graphs, message in (
        (None, "without its graphs"),
        ([fg.ring(12), A], r"graphs\[0\] is not the graph"),
        ([adjacency("ring", 12), A[::-1, ::-1]], r"graphs\[1\] is not the graph"),
        ([fg.ring(7), A], "has 7 vertices; expected 12"),
        (A, "expected 2"),
    ):
        with pytest.raises(ValueError, match=message):
            fg.load_compressed(path, graphs)


@pytest.mark.slow
def test_no_damage_gives_wrong_data(tmp_path):
    path = tmp_path / "c.npz"
    c = fg.compress(X[:1], TRANSFORMS["paired"], max_error=0.5)
    c.save(path)
    whole, expected, opened = path.read_bytes(), c.reconstruct(), 0
    for at in range(len(whole)):
        for damaged in whole[:at] + bytes([whole[at] ^ 1 << at % 8]) + whole[at + 1 :], whole[:at]:
            path.write_bytes(damaged)
            try:
                loaded = fg.load_compressed(path)
            except ValueError:
                continue
            assert np.array_equal(loaded.reconstruct(), expected)  # such as a date, which nothing reads
            opened += 1
    assert opened < len(whole) / 4


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"shape": [10**9, 12, 7]}, "would need"),
        ({"shape": [2, 12, 7]}, "damaged"),
        ({"paired": False}, "damaged"),
        ({"needs": ["quantised", "wavelets"]}, "newer"),
    ],
)
def test_an_altered_header(tmp_path, change, message):
    fg.compress(X, TRANSFORMS["paired"], target_nrms=0.1).save(path := tmp_path / "c.npz")
    arrays = dict(np.load(path))
    arrays["header"] = np.frombuffer(
        json.dumps(json.loads(arrays["header"].tobytes()) | change).encode(), "u1"
    )
    np.savez(path, **arrays)
    with pytest.raises(ValueError, match=message):
        fg.load_compressed(path)


@pytest.mark.parametrize("name", ["nrms", "max-error", "external"])
def test_stored_files_still_open(name):
    loaded = fg.load_compressed(DATA / f"version2-{name}.npz", GRAPHS if name == "external" else None)
    assert_close(loaded.reconstruct(), np.load(DATA / "version2-expected.npz")[name])


def test_a_ratio_is_still_version_1(tmp_path):
    fg.compress(X, TRANSFORMS["complex"]).save(tmp_path / "c.npz")
    assert json.loads(np.load(tmp_path / "c.npz")["header"].tobytes())["version"] == 1
    with zipfile.ZipFile(tmp_path / "c.npz") as archive:
        assert "factor1_rows.npy" in archive.namelist()


def test_labels_layouts_and_empty_batches(tmp_path):
    names = list("abcdefg")
    T = fg.GFT([fg.path(12), pd.DataFrame(adjacency("random", 7), names, names)])
    frame = pd.DataFrame(X[0], columns=names).iloc[:, [3, 1, 0, 6, 5, 2, 4]]
    fg.compress(frame, T, max_error=0.01).save(tmp_path / "c.npz")
    assert np.abs(fg.load_compressed(tmp_path / "c.npz").reconstruct() - frame.to_numpy()).max() <= 0.01
    x = noise((7, 70, 12, 60))
    assert np.abs(fg.compress(x, T, max_error=0.1, axes=(2, 0), workers=3).reconstruct() - x).max() <= 0.1
    fg.compress(X[:0], T, target_nrms=0.1).save(tmp_path / "c.npz")
    assert fg.load_compressed(tmp_path / "c.npz").reconstruct().shape == (0, 12, 7)


def test_blocks_keep_their_order_when_the_first_finishes_last(monkeypatch):
    x, later, encode = noise((5000, 12, 7)), threading.Event(), codec.Codec.encode

    def held_back(self, signals, *rest):
        assert signals[0, 0, 0] != x[0, 0, 0] or later.wait(60)
        block = encode(self, signals, *rest)
        later.set()
        return block

    monkeypatch.setattr(codec.Codec, "encode", held_back)
    x_hat = fg.compress(x, TRANSFORMS["real"], target_nrms=0.1, workers=2).reconstruct()
    assert errors(x, x_hat, "target_nrms").max() <= 0.1


def test_tuning_by_bytes():
    ring, t = fg.ring(512, chirp="quadratic", centered=True), np.arange(-256, 256)
    chirp = np.exp(0.77j * np.pi * t**2 / 512 - (t / 150) ** 2)
    best = fg.tune(chirp, ring, target_nrms=0.05, budget=60)
    assert (best.metric, best.score) == ("bytes", fg.compress(chirp, best.transform, target_nrms=0.05).nbytes)
    assert best.score < best.gft_score / 3
    weather = fg.load_weather()
    graphs = [fg.path(365), weather.adjacency]
    assert type(fg.tune(weather.temperature, graphs, target_nrms=0.05, budget=20).transform) is fg.GFT


@pytest.mark.parametrize("axes", ["1,2", "0,1"])
@pytest.mark.slow
def test_the_command_streams(command, axes):
    x = noise((160_000, 12, 7) if axes == "1,2" else (12, 7, 160_000), "float64")
    np.save("x.npy", x)
    options = "--memory-limit 4MiB --workers 1 --json"
    tracemalloc.start()
    try:
        done = command(
            f"compress x.npy c.npz --graph path:12 --graph comet:7 --axes {axes} --method gft --max-error "
            f"0.1 {options}"
        )
        command(f"decompress c.npz back.npy {options}")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
        fg.set_memory_limit(8 * 2**30)
    assert np.abs(np.load("back.npy") - x).max() == pytest.approx(done.json["max_error"])
    assert (done.json["max_error"] <= 0.1, peak < x.nbytes * 0.75) == (True, True)


@pytest.mark.parametrize(
    ("shape", "dtype", "suffix"), [((12, 7, 3), "u1", "png"), ((12, 7), "u2", "png"), ((12, 7), "f4", "tif")]
)
def test_images_go_in_and_come_out(command, shape, dtype, suffix):
    pixels = np.random.default_rng(0).integers(0, 256, shape).astype(dtype)
    Image.fromarray(pixels).save(f"x.{suffix}")
    command(f"compress x.{suffix} c.npz --graph path:12 --graph path:7 --max-error 2.9 --budget 3")
    command(f"decompress c.npz back.{suffix}")
    back = np.asarray(Image.open(f"back.{suffix}"))
    assert back.dtype == dtype
    assert np.abs(back.astype(float) - pixels).max() <= 2.9
    if dtype == "f4":
        assert "without rescaling" in command("decompress c.npz back.png", 1).err
        assert not Path("back.png").exists()


def test_the_summary_says_when_nothing_was_gained(command):
    assert "no smaller than the input" in command("compress bare.csv c.npz --graph path:4 --ratio 0.5").out
    assert (
        "--ratio and --max-error exclude"
        in command("compress bare.csv c.npz --graph path:4 --ratio 1 --max-error 1", 1).err
    )
