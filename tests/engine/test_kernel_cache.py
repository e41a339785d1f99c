"""Where kernels are kept, what a user is told of compiling, and `precompile`."""

import io
import os
import shutil
import signal
import sys
from pathlib import Path
from types import SimpleNamespace

import numba
import pytest

import fastglct as fg
from fastglct import _progress
from fastglct._cli import jobs  # noqa: F401  # so that no real kernel joins the list of a test
from fastglct._engine.kernels import compiler, disk, handoff

from ..helpers import run_python


def numbered(number):
    def constant(a, b, c, d, e, f, g, h):
        return number

    return compiler.compile_pass(constant)


class Machine:
    """Two folders for kernels, a terminal, and one kernel in two variants."""

    def __init__(self, monkeypatch, root):
        self.folders, self.read_only, self.monkeypatch = [root / "first", root / "second"], set(), monkeypatch
        is_writable = disk._is_writable
        monkeypatch.setattr(disk, "folders", lambda: iter(self.folders))
        monkeypatch.setattr(disk, "_is_writable", lambda own: own not in self.read_only and is_writable(own))
        monkeypatch.setattr(_progress, "_on_a_terminal", lambda: True)
        monkeypatch.setattr(numba.config, "CACHE_DIR", "")
        monkeypatch.setattr("pkgutil.walk_packages", lambda *_: ())

    def restart(self):
        self.monkeypatch.setattr(compiler, "KERNELS", {})
        self.monkeypatch.setattr(_progress, "_unsaid", [True])
        return compiler.kernel([(1,), (2,)])(numbered)

    def run(self):
        """Return how many kernels a new process finds on disk."""
        kernels = list(map(self.restart(), (1, 2)))
        assert [own.ctypes(*[0] * 8) for own in kernels] == [1, 2]
        return sum(own.cache_hits for own in kernels)


@pytest.fixture
def machine(monkeypatch, tmp_path):
    return Machine(monkeypatch, tmp_path)


def test_a_terminal_is_told_once_and_only_of_real_compiling(machine, capsys):
    assert machine.run() == 0
    assert capsys.readouterr().err.count("compiling kernels for this CPU. This happens once") == 1
    assert (machine.run(), capsys.readouterr()) == (2, ("", ""))


def test_a_pipe_is_told_nothing(machine, monkeypatch, capsys):
    monkeypatch.setattr(_progress, "_on_a_terminal", lambda: False)
    assert (machine.run(), capsys.readouterr()) == (0, ("", ""))


def test_a_read_only_folder_is_used_and_the_next_takes_what_it_lacks(machine):
    first, second = machine.folders
    machine.restart()(1)
    machine.read_only.add(first)
    before = sorted(first.iterdir())
    assert [machine.run(), machine.run()] == [1, 2]
    assert (sorted(first.iterdir()), len(list(second.iterdir()))) == (before, 3)
    machine.read_only.add(second)
    assert machine.run() == 2


def test_no_folder_is_needed_but_by_precompile(machine, capsys):
    machine.read_only.update(machine.folders)
    assert machine.run() == 0
    assert "every process does this; set NUMBA_CACHE_DIR" in capsys.readouterr().err
    with pytest.raises(OSError, match=r"first or .*second; set NUMBA_CACHE_DIR"):
        fg.precompile()


def test_a_full_disk_stops_only_precompile(machine, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(disk.Locator, "ensure_cache_path", full)
    assert machine.run() == 0
    with pytest.raises(OSError, match="could not be kept"):
        fg.precompile()


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("is_read_only", [False, True])
def test_damaged_files_are_never_run(machine, suffix, is_read_only):
    machine.run()
    for path in machine.folders[0].glob(f"*.{suffix}"):
        content = bytearray(path.read_bytes())
        content[len(content) // 2] ^= 1
        path.write_bytes(content)
    machine.read_only.update(machine.folders[:is_read_only])
    assert [machine.run(), machine.run()] == [0, 2]
    assert fg.precompile() == [machine.folders[is_read_only]]


def test_a_chosen_folder_yields_only_to_a_read_only_one_that_has_the_kernel(machine, monkeypatch):
    machine.run()
    machine.folders.reverse()
    assert machine.run() == 2
    monkeypatch.setattr(numba.config, "CACHE_DIR", "chosen")
    machine.read_only.add(machine.folders[1])
    assert machine.run() == 2
    machine.read_only.clear()
    assert machine.run() == 0


def test_a_folder_that_cannot_be_made_is_passed_over(machine):
    machine.folders[0].touch()
    assert [machine.run(), machine.run()] == [0, 2]


def test_standard_error_may_be_anything(monkeypatch):
    (closed := io.StringIO()).close()
    for stream in None, closed, SimpleNamespace(write=print):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stderr", stream)
            assert not _progress._on_a_terminal()


def test_ctrl_c_waits_for_the_kernel_and_then_stops_precompile(machine, monkeypatch):
    machine.restart()
    monkeypatch.setattr(compiler, "say_compiling", lambda _: signal.raise_signal(signal.SIGINT))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            fg.precompile()
    finally:
        signal.signal(signal.SIGINT, previous)
    assert len(list(machine.folders[0].glob("*.ok"))) == 1


def test_precompile_finds_every_kernel_in_a_new_process():
    script = """
from fastglct._engine import precompiling
precompiling._kept = lambda build, variant: build
print(len(precompiling.precompile()))
"""
    sources = "".join(path.read_text("utf-8") for path in Path(fg.__file__).parent.rglob("*.py"))
    assert int(run_python("-c", script).stdout) == sources.count("return compile_") > 20


@pytest.mark.parametrize(
    ("call", "needs_runtime"),
    [
        ("fg.glct(x, [fg.ring(64), fg.path(48)], (0.8, 0.6, -0.3), workers=2)", False),
        ("fg.graph_scale(x[0], [fg.ring(64), fg.path(48)], 2.0)", True),
    ],
)
def test_kernels_on_disk_load_without_the_compiler(call, needs_runtime):
    script = f"""
import sys, numpy as np, fastglct as fg
x = np.random.default_rng(0).standard_normal((16, 64, 48))
total = abs({call}).sum()
from numba.core.runtime import rtsys
print(total, "numba.np.arraymath" in sys.modules, rtsys._init)
"""
    first, second = (run_python("-c", script).stdout.split() for _ in range(2))
    assert second == [first[0], "False", str(needs_runtime)]


def test_precompile_shows_a_bar_and_its_folder_may_move(machine, command, capsys):
    machine.restart()
    assert fg.precompile() == machine.folders[:1]
    shown = capsys.readouterr().err
    assert "0/2" in shown
    assert "happens once" not in shown
    shutil.move(*machine.folders)
    machine.read_only.update(machine.folders)
    assert machine.run() == 2
    assert command("precompile --json").json["folders"] == [str(machine.folders[1])]


def test_a_variant_that_precompile_lacks_is_an_error_in_these_tests(machine):
    """So the whole suite checks that `precompile` leaves no job anything to compile."""
    with pytest.raises(RuntimeWarning, match=r"precompile lacks numbered\(3,\)"):
        machine.restart()(3)


def test_the_order_of_the_folders(monkeypatch, tmp_path):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "chosen"))
    monkeypatch.setenv("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME", str(tmp_path))
    package = Path(fg.__file__).parent
    assert list(disk.folders()) == [
        tmp_path / "chosen/fastglct",
        package / "__pycache__",
        tmp_path / "fastglct",
    ]


def test_paths_fit_under_the_microsoft_stores_python():
    packages = (
        rf"C:\Users\{'u' * 20}\AppData\Local\Packages\PythonSoftwareFoundation.Python.3.13_qbz5n2kfra8p0"
        r"\LocalCache\local-packages\Python313\site-packages\fastglct\__pycache__"
    )
    handoff.plan_kernel()
    place = compiler.locator(handoff.plan_kernel, ())
    (path,) = place._files(place.folder, ".nbc")
    name = path.name.replace("handoff", "butterflies")  # the longest module
    assert len(f"{packages}\\{name}.tmp.{'0' * 36}") < 260  # older releases of Numba add a whole UUID


@pytest.mark.parametrize("locators", ["", "InTreeCacheLocator"])
def test_other_packages_keep_their_own_cache(tmp_path, locators):
    source = "import numba\n@numba.njit('i8()', cache=True)\ndef one(): return 1\ndef two(): return 2"
    (tmp_path / "theirs.py").write_text(source)
    script = f"""
import sys
from fastglct._engine.kernels import compiler, disk
sys.path.append({str(tmp_path)!r})
import theirs
disk.folders = lambda: [disk.Path({str(tmp_path)!r}, "ours")]
compiler.kernel()(lambda: compiler.compile_entry(theirs.two, "i8()"))()
"""
    run_python("-c", script, NUMBA_CACHE_DIR="", NUMBA_CACHE_LOCATOR_CLASSES=locators)
    assert list(tmp_path.glob("__pycache__/theirs.one-*.nbc"))
    assert list(tmp_path.glob("ours/*.ok"))
