"""What Windows does differently, imitated."""

import contextvars
import errno
import io
import mmap
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import fastglct as fg
from fastglct._cli import main
from fastglct._files.arrays import containers
from fastglct._storage import atomic

from .helpers import ROOT, noise


@pytest.fixture
def locking(monkeypatch):
    """A file that is open or mapped can be neither removed nor replaced."""
    if not Path("/proc/self/maps").exists():
        pytest.skip("the imitation needs /proc")

    def refusing(function):
        def guarded(*paths, **options):
            held = Path("/proc/self/maps").read_text().split()
            held += [os.path.realpath(own) for own in Path("/proc/self/fd").iterdir()]
            if any(os.path.realpath(path) in held for path in paths):
                raise PermissionError(errno.EACCES, "Access is denied", os.fspath(paths[0]))
            return function(*paths, **options)

        return guarded

    for name in "unlink", "replace":
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))


@pytest.mark.parametrize("errors", ["strict", "surrogateescape"])
def test_a_name_outside_the_code_page_is_escaped(inputs, monkeypatch, errors):
    np.save("語é.npy", np.ones(4))
    redirected = io.TextIOWrapper(io.BytesIO(), "cp1252", errors)
    monkeypatch.setattr(sys, "stdout", redirected)
    monkeypatch.setattr(sys, "argv", ["", "transform", "語é.npy", "y.npy", "--graph=ring:4", "--method=gft"])
    contextvars.copy_context().run(main.run)
    assert "\\u8a9eé.npy" in redirected.buffer.getvalue().decode("cp1252")


@pytest.mark.usefixtures("locking")
def test_an_interrupt_removes_a_file_that_is_open(tmp_path):
    def interrupted():
        with atomic.replacing(tmp_path / "y.npy") as file:
            file.write(b"half")
            atomic.discard()
            raise KeyboardInterrupt(list(tmp_path.iterdir()))  # the handler exits here, with no clean-up

    with pytest.raises(KeyboardInterrupt, match=r"^\[\]$"):
        interrupted()


@pytest.mark.usefixtures("locking")
def test_an_interrupt_waits_for_a_write_to_the_map_and_refuses_the_next(tmp_path):
    seen, interrupter = [], threading.Thread(target=atomic.discard)

    def interrupted():
        with atomic.replacing(tmp_path / "y.npy") as file:
            file.truncate(mmap.PAGESIZE)
            with atomic.mapped(file, mmap.PAGESIZE) as lend:
                with lend() as mapping:
                    interrupter.start()
                    interrupter.join(0.3)  # ample for it to close the map, if nothing held it back
                    seen.append(mapping.closed)
                interrupter.join()
                seen.append(list(tmp_path.iterdir()))
                with lend() as mapping:
                    np.ndarray(1, float, mapping)

    with pytest.raises(ValueError, match="closed"):
        interrupted()
    assert seen == [False, []]


@pytest.mark.usefixtures("locking")
@pytest.mark.parametrize("suffix", [".npy", ".npz", ".mat", ".csv"])
@pytest.mark.parametrize("order", "CF")
def test_a_file_can_be_written_while_its_signal_is_held(tmp_path, suffix, order):
    path, x = tmp_path / f"x{suffix}", np.asarray(noise((300, 40)), order=order)
    (np.save if suffix == ".npy" else fg.write_signal)(path, x)
    signal = fg.read_signal(path)
    fg.write_signal(path, 2 * signal.values)
    assert np.array_equal(signal.values, x)
    assert np.array_equal(fg.read_signal(path).values, 2 * x)


@pytest.mark.usefixtures("locking")
def test_a_file_that_is_too_large_to_copy_is_kept_and_the_cause_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(containers, "_LARGEST_COPIED", 100)
    np.save(path := tmp_path / "x.npy", np.ones(50))
    signal = fg.read_signal(path)
    with pytest.raises(PermissionError, match=r"not replaced.*mapped.*x\.npy"):
        fg.write_signal(path, 2 * signal.values)
    assert (np.load(path).sum(), list(tmp_path.iterdir())) == (50, [path])


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA", "NETCDF4"])
@pytest.mark.parametrize(("length", "header"), [(3, 0), (3, 3000), (3, 200_000), (50_000, 3000)])
def test_netcdf_under_a_name_that_its_library_cannot_open(tmp_path, monkeypatch, format, length, header):
    library = pytest.importorskip("netCDF4")
    dataset, path = library.Dataset, tmp_path / "José" / "año.nc"
    with dataset(tmp_path / "plain.nc", "w", format=format) as file:
        file.history = "x" * header
        file.createDimension("t", length)
        file.createVariable("v", "f8", "t")[:] = np.arange(length)
    os.renames(tmp_path / "plain.nc", path)

    def narrow(name, **options):
        return dataset(os.fspath(name).encode().decode("cp1252"), **options)

    monkeypatch.setattr(library, "Dataset", narrow)
    assert np.array_equal(fg.read_signal(path).values, np.arange(length))


#: Stands for a Windows Python: its environments have `Scripts`, and it logs what it is asked.
PYTHON = """#!/bin/sh
echo "$(basename "$0") $*" >>"$LOG"
case "$*" in
"-m venv --clear "*) mkdir -p "$4/Scripts" && cp "$0" "$4/Scripts/python" ;;
*--editable*) cp "$0" "$(dirname "$0")/fastglct" ;;
esac
"""


@pytest.mark.skipif(os.name != "posix", reason="needs sh")
def test_the_scripts_find_an_environment_with_a_scripts_folder(tmp_path):
    checkout, python, log = tmp_path / "my checkout", tmp_path / "py", tmp_path / "log"
    shutil.copytree(ROOT / "scripts", checkout / "scripts")
    shutil.copy(ROOT / "pyproject.toml", checkout)
    python.write_text(PYTHON)
    python.chmod(0o755)
    for script in ["run", "demo"], ["run", "--version"], ["test"]:
        line = ["sh", checkout / "scripts" / script[0], *script[1:]]
        subprocess.run(line, env=os.environ | {"PYTHON": str(python), "LOG": str(log)}, check=True)
    calls = log.read_text()
    assert (calls.count("-m venv"), calls.count("--editable .["), calls.count("-m pytest")) == (1, 2, 1)
    assert "fastglct demo\n" in calls
    assert not any("venv/bin" in own.read_text() for own in (ROOT / "scripts").glob("[!e_]*"))
