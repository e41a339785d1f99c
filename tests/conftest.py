import json
import shlex
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import fastglct as fg
from fastglct._cli import main
from fastglct._progress import announcing

from .helpers import DATA


@pytest.fixture
def limit():
    """Start with empty caches, and set the memory limit in MiB until the test ends."""
    previous = fg.get_memory_limit()
    fg.clear_caches()
    yield lambda size: fg.set_memory_limit(size * 2**20)
    fg.set_memory_limit(previous)


@pytest.fixture
def plans(monkeypatch):
    """The plans that ran, each with the shape of its input."""
    from fastglct._engine.running.plan import Plan

    found, call = [], Plan.__call__

    def noting(plan, x, *rest):
        found.append((plan, x.shape))
        return call(plan, x, *rest)

    monkeypatch.setattr(Plan, "__call__", noting)
    return found


@pytest.fixture
def inputs(tmp_path, monkeypatch):
    """Work in a copy of the small input files."""
    shutil.copytree(DATA / "inputs", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def write(name, text):
        Path(name).write_text(text, encoding="utf-8")
        return name

    return write


@pytest.fixture
def command(inputs, monkeypatch, capsys):
    """Run the command in this process, which is far quicker than starting one."""

    def run(line, status=0):
        monkeypatch.setattr(sys, "argv", ["fastglct", *shlex.split(line)])
        try:
            main.run()
            ended = 0
        except SystemExit as stop:
            ended = stop.code
        announcing.set(False)
        out, err = capsys.readouterr()
        assert ended == status, err
        return SimpleNamespace(out=out, err=err, json=json.loads(out) if "--json" in line and out else None)

    return run
