"""Settings shared by the tests and the doctests."""

import gc
import importlib.util

import networkx
import numpy
import pytest
from hypothesis import settings

import fastglct

HAS_TORCH = importlib.util.find_spec("torch") is not None
collect_ignore = [] if HAS_TORCH else ["fastglct/torch"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _doctest_setting(request, doctest_namespace):
    doctest_namespace.update(np=numpy, nx=networkx, fg=fastglct)
    if isinstance(request.node, pytest.DoctestItem):  # some examples write files
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
        if request.node.name.startswith("fastglct.torch"):
            doctest_namespace.update(
                torch=importlib.import_module("torch"), ft=importlib.import_module("fastglct.torch")
            )


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the exhaustive checks, as CI does")


def pytest_collection_finish():
    gc.freeze()  # or every full collection would walk through PyTorch and the other libraries


def pytest_collection_modifyitems(config, items):
    for item in items:
        if item.get_closest_marker("slow") and not config.getoption("--slow"):
            item.add_marker(pytest.mark.skip(reason="needs --slow"))
