"""The examples in the README and the docs run, and their links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest

import fastglct as fg

from .helpers import ROOT, WEATHER

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(WEATHER, tmp_path / "weather")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_python_examples(page, folder, monkeypatch):
    monkeypatch.chdir(folder)
    matplotlib.use("agg")
    names = {}
    for block in blocks(page, "python"):
        for package in re.findall(
            r"^(?:import|from) (torch_frft|torch|LightPipes|prysm|hcipy)\b", block, re.MULTILINE
        ):
            pytest.importorskip(package)  # CI installs these; `scripts/test` does not
        exec(compile(block, page.name, "exec"), names)


@pytest.mark.skipif(os.name != "posix", reason="needs sh")
def test_the_command_line_example(folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    (script,) = blocks(ROOT / "docs" / "cli.md", "sh")
    subprocess.run(["sh", "-ec", script], cwd=folder, env=os.environ | {"PATH": path}, check=True)
    assert fg.nrms(fg.load_weather().temperature, fg.read_signal(folder / "restored.csv").values) <= 0.05


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]


@pytest.mark.parametrize("name", fg.__all__)
def test_each_public_name_is_documented(name):
    assert ">>>" in getattr(fg, name).__doc__
    assert re.search(rf"`{name}\b", (ROOT / "docs" / "api.md").read_text(encoding="utf-8"))
