"""The installed command."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import fastglct as fg

from ..helpers import WEATHER, assert_close, noise

COMMAND = shutil.which("fastglct", path=Path(sys.executable).parent)
ON_WEATHER = "--graph ring:365 --graph edges.csv"
SMALL = "--graph ring:6 --graph path:4"
GRAPHS = [fg.ring(6), fg.path(4)]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("temperature.csv", "edges.csv"):
        shutil.copy(WEATHER / name, name)
    np.save("x.npy", noise((3, 6, 4)))


def run(line, status=0, **options):
    done = subprocess.run([COMMAND, *line.split()], capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == status, done.stderr
    return done


@pytest.mark.parametrize("suffix", ["csv", "npy", "npz", "mat"])
def test_the_weather_closes_the_loop_with_its_labels(suffix):
    options, weather = f"{ON_WEATHER} --params -1.8,0.3,-1.2", fg.load_weather()
    done = run(f"transform temperature.csv y.{suffix} --fill interpolate {options} --json")
    assert (json.loads(done.stdout)["shape"], done.stderr) == ([365, 144], "")
    expected = fg.glct(weather.temperature, [fg.ring(365), weather.adjacency], (-1.8, 0.3, -1.2))
    assert_close(fg.read_signal(f"y.{suffix}").values, expected)
    run(f"transform y.{suffix} back.csv {options} --inverse")
    back = fg.read_signal("back.csv")
    assert_close(back.values, weather.temperature)
    assert (back.values.dtype, back.corner, back.labels[0][0], back.labels[1]) == (
        float,
        "date",
        "2025-01-01",
        weather.stations,
    )


def test_a_signal_without_labels_is_warned_of_or_given_them():
    weather = fg.load_weather()
    np.save("bare.npy", weather.temperature)
    assert "--labels-from" in run(f"transform bare.npy y.npy {ON_WEATHER} --method gft").stderr
    assert not run(f"transform bare.npy y.npy {ON_WEATHER} --method gft --labels-from temperature.csv").stderr
    assert_close(np.load("y.npy"), fg.gft(weather.temperature, [fg.ring(365), weather.adjacency]))


@pytest.mark.parametrize(
    ("options", "transform"),
    [
        (
            "--method cddhfs --params 0.8,0.6,-0.3 --params 2,0,1,0.5",
            fg.GLCT(GRAPHS, [(0.8, 0.6, -0.3), (2, 0, 1)], "cddhfs"),
        ),
        (
            "--order -0.5,0.25 --gso adjacency --workers -1",
            fg.GFRFT([fg.ring(6), fg.path(4, gso="adjacency")], (-0.5, 0.25)),
        ),
    ],
)
def test_options_choose_the_transform(options, transform):
    run(f"transform x.npy y.npy {SMALL} {options}")
    assert_close(np.load("y.npy"), transform(np.load("x.npy")))


@pytest.mark.parametrize(
    ("order", "axes", "shape"),
    [("C", (1, 2), (100_001, 6, 4)), ("F", (1, 2), (100_001, 6, 4)), ("F", (0, 1), (6, 4, 100_001))],
)
def test_a_batch_streams_in_blocks(order, axes, shape):
    x = np.asarray(noise(shape), ">f8", order)
    np.save("big.npy", x)
    run(f"transform big.npy y.npy {SMALL} --method gft --axes {axes[0]},{axes[1]} --memory-limit 1MiB")
    assert_close(np.load("y.npy"), fg.gft(x, GRAPHS, axes=axes))


def test_a_colour_image_is_three_signals():
    pixels = np.random.default_rng(0).integers(0, 256, (6, 4, 3), "u1")
    Image.fromarray(pixels).save("x.png")
    run(f"transform x.png y.npy {SMALL} --method gft")
    assert_close(np.load("y.npy"), fg.gft(pixels, GRAPHS, axes=(0, 1)))
    run(f"transform y.npy back.npy {SMALL} --method gft --inverse --real")
    assert_close(np.load("back.npy"), pixels)


def test_compress_tunes_and_decompress_restores_labels():
    summary = json.loads(
        run(f"compress temperature.csv c.npz --fill interpolate {ON_WEATHER} --budget 30 --json").stdout
    )
    assert summary["nrms"] < summary["tuning"]["gft_score"]
    assert summary["bytes"] == Path("c.npz").stat().st_size
    run("decompress c.npz back.csv")
    back, weather = fg.read_signal("back.csv"), fg.load_weather()
    assert back.labels[1] == weather.stations
    assert fg.nrms(weather.temperature, back.values) == pytest.approx(summary["nrms"])


def test_explain():
    summary = json.loads(run(f"explain {ON_WEATHER} --params 0.8,0.6,-0.3 --batch 64 --json").stdout)
    routes = {axis["n"]: axis["route"] for axis in summary["plan"]}
    assert routes in ({365: "fft", 144: "dense"}, {365: "lanes", 144: "dense"})


def test_demo():
    text = run("demo").stdout
    assert all(
        part in text
        for part in ("NOAA", "interpolated", "route", "signals/s", "NRMS 0.1297", "to NRMS 0.05", "simulated")
    )
    assert float(text.split("Round-trip error: ")[1].split()[0]) < 1e-13
    assert Image.open("fastglct-demo.png").size == (1100, 750)


@pytest.mark.parametrize("command", ["", "transform", "compress", "decompress", "explain", "demo"])
def test_help_has_an_example_and_loads_no_numba(command):
    done = run(f"{command} --help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert f"Example:\n    fastglct {command}" in done.stdout
    assert "click" in done.stderr
    assert "numba" not in done.stderr


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        (
            f"transform temperature.csv y.csv {ON_WEATHER} --method gft",
            1,
            "is empty, and so are 43 others; pass --fill",
        ),
        (f"transform x.npy ./x.npy {SMALL} --method gft", 1, "same file"),
        (f"transform temperature.csv edges.csv {ON_WEATHER} --method gft", 1, "same file"),
        (f"transform x.npy y.npy {SMALL}", 1, "needs --params"),
        (f"transform x.npy y.npy {SMALL} --params 1,2,3,4", 1, "determinant"),
        (f"transform x.npy y.npy {SMALL} --params a", 2, "expected numbers"),
        (f"transform x.npy y.csv {SMALL} --method gft", 1, "holds 1 or 2 axes"),
        ("transform x.npy y.npy --graph path:4 --graph ring:6 --method gft", 1, "--axes 2,1"),
        (f"transform none.npy y.npy {SMALL} --method gft", 2, "does not exist"),
        ("explain --graph ring:99999999999 --method gft", 1, "would need 18.2 TiB"),
        ("explain --graph rign:5 --method gft", 1, "no file, and no family"),
        ("decompress x.npy y.npy", 1, "cannot read x.npy as a compressed signal"),
    ],
)
def test_a_users_error_is_one_line_and_writes_nothing(command, line, status, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    done = command(line, status)
    assert message in done.err
    assert (done.out, done.err.count("\n")) == ("", 1)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@posix_only
@pytest.mark.parametrize("suffix", ["npy", "csv"])
def test_a_write_that_fails_midway_harms_nothing(suffix):
    import resource

    line = f"transform temperature.csv y.{suffix} --fill 0 {ON_WEATHER} --method gft"
    run(line)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    done = run(line, 1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500_000,) * 2))
    assert done.stderr == f"fastglct: error: y.{suffix}: File too large\n"
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@posix_only
@pytest.mark.parametrize("module", ["click", "numpy", "numba"])
def test_an_interrupt_during_start_up_is_one_line(module):
    script = f"""
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(lambda event, about: event == "import" and about[0] == {module!r} and signal.raise_signal(2))
from fastglct.__main__ import main
main()
"""
    done = subprocess.run([sys.executable, "-c", script, "demo"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "fastglct: error: interrupted\n")


def test_help_lists_options_in_groups(command):
    headings = [
        line for line in command("compress --help").out.splitlines() if line.endswith(":") and line[0] != " "
    ]
    assert headings == ["Options:", "The transform:", "Reading IN:", "Reading graph files:", "General:"]


@posix_only
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_no_partial_file(number):
    np.save("big.npy", noise((200_000, 6)))
    Path("y.csv").write_text("old")
    line = "transform big.npy y.csv --graph ring:6 --method gft"
    with subprocess.Popen(
        [COMMAND, *line.split()],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not list(Path().glob(".y.csv.*")):
            time.sleep(0.01)
        process.send_signal(number)
        assert process.communicate()[1] == "fastglct: error: interrupted\n"
    assert (process.returncode, Path("y.csv").read_text(), list(Path().glob(".y.*"))) == (
        128 + number,
        "old",
        [],
    )
