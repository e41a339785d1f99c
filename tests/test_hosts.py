"""Hosts unlike this one: many CPUs, quotas, 32-bit default integers, and other file systems."""

import errno
import mmap
import os
import pickle
import stat
from pathlib import Path

import numpy as np
import pytest

import fastglct as fg
from fastglct._engine.kernels import disk, host
from fastglct._engine.running import cores
from fastglct._files.streaming import transform_to_npy
from fastglct._storage.atomic import replacing

from .helpers import DATA, PARAMS, adjacency, assert_close, noise

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")


@pytest.fixture
def many_cpus(monkeypatch):
    monkeypatch.setattr(cores, "usable_cores", lambda: 384)
    for variable in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS"):
        monkeypatch.delenv(variable, raising=False)


@pytest.mark.usefixtures("many_cpus")
@pytest.mark.parametrize("workers", [None, -1, 1000])
def test_more_cpus_than_seats(workers):
    x = noise((1100, 4096), "complex64")
    assert cores.resolve_workers(workers) == 256
    assert_close(fg.GFT(fg.ring(4096))(x, workers=workers), np.fft.fft(x, norm="ortho"))


@pytest.mark.usefixtures("many_cpus")
@pytest.mark.parametrize(
    ("omp", "numba", "expected"),
    [("3", "", 3), ("", "5", 5), ("7", "5", 5), (" 4,2", "", 4), ("0", "many", 256), ("-2", "999", 256)],
)
def test_the_environment_limits_the_default_alone(monkeypatch, omp, numba, expected):
    monkeypatch.setenv("OMP_NUM_THREADS", omp)
    monkeypatch.setenv("NUMBA_NUM_THREADS", numba)
    assert [cores.resolve_workers(workers) for workers in (None, 9, -380)] == [expected, 9, 5]


V1 = "30 25 0:26 {} /sys/fs/cgroup/cpu,cpuacct rw shared:9 - cgroup cgroup rw,cpu,cpuacct\n"
V2 = "30 25 0:26 / /sys/fs/cgroup rw - cgroup2 cgroup2 rw\n"


@pytest.mark.parametrize(
    ("groups", "mounts", "files", "expected"),
    [
        ("0::/\n", V2, {"cpu.max": "150000 100000"}, 2),
        ("0::/\n", V2, {"cpu.max": "max 100000"}, np.inf),
        ("0::/a/b\n", V2, {"a/cpu.max": "300000 100000", "a/b/cpu.max": "max 100000", "c/cpu.max": "1 9"}, 3),
        ("0::/a/b\n", V2, {"a/cpu.max": "300000 100000", "a/b/cpu.max": "50000 100000"}, 1),
        ("3:cpuset:/x\n2:cpu,cpuacct:/job\n", V1.format("/"), {"job": 400000, "x": 1, ".": -1}, 4),
        ("2:cpu,cpuacct:/docker/1f\n", V1.format("/docker/1f"), {".": 200000}, 2),
        ("", "", {}, np.inf),
    ],
)
def test_control_groups(tmp_path, groups, mounts, files, expected):
    contents = {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts}
    for name, value in files.items():
        if isinstance(value, int):
            for kind, number in ("quota", value), ("period", 100000):
                contents[f"sys/fs/cgroup/cpu,cpuacct/{name}/cpu.cfs_{kind}_us"] = f"{number}\n"
        else:
            contents[f"sys/fs/cgroup/{name}"] = value
    for name, text in contents.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cores.container_quota(str(tmp_path)) == expected


def test_each_cpu_has_its_own_cache_files(monkeypatch):
    ours = disk._fingerprint.__wrapped__()
    monkeypatch.setattr(host, "IDENTITY", (host.IDENTITY[0], "another", host.IDENTITY[2]))
    assert disk._fingerprint.__wrapped__() != ours


def test_a_default_integer_of_32_bits(monkeypatch):
    n, arange = 100_003, np.arange
    x, k = noise((n,)), np.fft.fftfreq(n, 1 / n).round()
    fg.gft(x[:1000], fg.ring(1000))  # compiles with NumPy as it is

    def narrow(*limits, dtype=None):
        values = arange(*limits, dtype=dtype)
        return values.astype(np.int32) if dtype is None and values.dtype.kind == "i" else values

    monkeypatch.setattr(np, "arange", narrow)
    ring = fg.ring(n, chirp="quadratic")
    assert_close(fg.ChirpMultiply(ring, 1)(x), x * np.exp(1j * np.pi * k**2 / n), 1e-10)
    assert_close(fg.GFT(ring)(x), np.fft.fft(x, norm="ortho"))


def test_one_shots_tell_chirps_apart():
    x, k = noise((12,)), np.fft.fftfreq(12, 1 / 12)
    phases = {"spectral": fg.ring(12).angles, "quadratic": np.pi * k**2 / 12}
    for chirp, expected in [*phases.items(), (k, k), (2 * k, 2 * k)]:
        assert_close(fg.chirp_multiply(x, fg.ring(12, chirp=chirp), 0.3), x * np.exp(0.3j * expected))


@pytest.mark.parametrize("carrier", ["file", "pickle"])
@pytest.mark.parametrize("foreign_first", [False, True])
def test_one_shots_tell_an_imported_basis_from_ours(tmp_path, carrier, foreign_first):
    A = adjacency("random", 9) * (2 + foreign_first + 2 * len(carrier))
    ours, theirs, x = fg.Factor(A), fg.Factor(A), noise((9,))
    theirs._record.basis.step.matrix[3] *= -1  # as another eigensolver might
    fg.compress(x, fg.GLCT(theirs, PARAMS), 1).save(tmp_path / "c.npz", embed_basis=True)
    loaded = fg.load_compressed(tmp_path / "c.npz").transform.factors[0]
    loaded = loaded if carrier == "file" else pickle.loads(pickle.dumps(theirs))
    for factor in [ours, loaded][:: -1 if foreign_first else 1]:
        assert_close(fg.gft(x, factor), factor.gft_matrix() @ x)


@posix_only
def test_a_read_only_file_is_not_replaced(tmp_path):
    path = tmp_path / "x.csv"
    path.write_text("old")
    path.chmod(0o444)
    with pytest.raises(PermissionError, match="read-only"):
        fg.write_signal(path, [1.0])
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


@posix_only
@pytest.mark.parametrize("mode", [0o600, 0o640, 0o664])
def test_a_replaced_file_keeps_its_access_throughout(tmp_path, mode):
    path = tmp_path / "x"
    path.touch()
    path.chmod(mode)
    os.chown(path, *((12, 34) if os.geteuid() == 0 else (-1, max(os.getgroups(), default=-1))))
    old = path.stat()
    with replacing(path) as file:
        during = os.fstat(file.fileno())
    for new in during, path.stat():
        assert (stat.S_IMODE(new.st_mode), new.st_uid, new.st_gid) == (mode, old.st_uid, old.st_gid)


@pytest.mark.parametrize("stem", ["é" * 120, "語" * 80, "x" * 251])
def test_a_long_name(tmp_path, stem):
    fg.write_signal(tmp_path / f"{stem}.npy", [1.5])
    assert np.load(tmp_path / f"{stem}.npy").tolist() == [1.5]


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("fallocate", ["works", "is refused", "is missing"])
def test_streaming_on_other_file_systems(tmp_path, monkeypatch, axis, fallocate):
    def refuse(*_):
        raise OSError(errno.EOPNOTSUPP, "Operation not supported")

    def replace_unless_mapped(source, target):
        assert len(mappings) == 1 - axis
        assert all(mapping.closed for mapping in mappings)
        os.replace(source, target)

    if fallocate == "is refused":
        monkeypatch.setattr(os, "posix_fallocate", refuse, raising=False)
    elif fallocate == "is missing":
        monkeypatch.delattr(os, "posix_fallocate", raising=False)
    x, mappings, make = noise((600, 600)), [], mmap.mmap
    monkeypatch.setattr(mmap, "mmap", lambda *given: mappings.append(make(*given)) or mappings[-1])
    monkeypatch.setattr(Path, "replace", replace_unless_mapped)
    transform_to_npy(fg.GFT(fg.ring(600)), x, (axis,), tmp_path / "y.npy", {}, False, None)
    assert_close(np.load(tmp_path / "y.npy"), np.fft.fft(x, axis=axis, norm="ortho"))


def test_used_transforms_that_0_3_0_pickled():
    graphs, x = [fg.ring(6), fg.comet(8)], noise((3, 6, 8))
    fresh = {
        "gfrft": fg.GFRFT(graphs, 0.3),
        "glct": fg.GLCT(graphs, PARAMS),
        "gft": fg.GFT(graphs).inverse,
        "lct": fg.LCT((6, 8), PARAMS, 0.4),
        "frft": fg.FRFT((6, 8), 0.3),
    }
    stored = pickle.loads((DATA / "transforms-0.3.0.pickle").read_bytes())
    assert stored.keys() == fresh.keys()
    for name, T in stored.items():
        for _ in range(50):
            assert_close(T(x), fresh[name](x))
        assert_close(T.inverse(T(x)), x)


def test_a_transform_that_an_earlier_release_pickled():
    T, graphs = pickle.loads((DATA / "transform-0.2.0.pickle").read_bytes()), [fg.ring(6), fg.comet(8)]
    x = noise((3, 6, 8))
    for _ in range(50):
        assert_close(T(x), fg.GLCT(graphs, PARAMS).inverse(fg.gfrft(x, graphs, 0.3)))
