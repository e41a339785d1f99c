"""Settings shared by the tests and the doctests."""

import gc
import importlib.util
import inspect
import re
import sys

import networkx
import numpy
import pytest
from hypothesis import settings

import fastglct

HAS_TORCH = importlib.util.find_spec("torch") is not None
collect_ignore = [] if HAS_TORCH else ["fastglct/torch"]

#: A test that mentions one of these looks at a plan, which depends on the width of the host's vectors.
ABOUT_PLANS = re.compile(r"\.explain\(|planned_multiplications|\.schedule|_call_ends|test_explain")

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
    parser.addoption("--slow", action="store_true", help="also run the slow checks, as CI does")
    parser.addoption("--exhaustive", action="store_true", help="with --slow, more kernels, seeds and jobs")
    parser.addoption("--vector-bytes", type=int, help="plan and compile for vectors of this width")


def pytest_configure(config):
    if width := config.getoption("--vector-bytes"):
        if "fastglct._engine.kernels.host" in sys.modules:  # other modules have then read the old width
            raise pytest.UsageError("a conftest.py imported the engine before --vector-bytes could apply")
        from fastglct._engine.kernels import host

        if width != host.VECTOR_BYTES:  # LLVM splits or widens the vectors to suit this CPU
            host.VECTOR_BYTES, host.REGISTERS = width, 32 if width == 64 else 16
            host.IDENTITY = (*host.IDENTITY, width)


def pytest_collection_finish():
    gc.freeze()  # or every full collection would walk through PyTorch and the other libraries


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    for item in items if "plans" in config.getoption("keyword") + config.getoption("markexpr") else ():
        is_doctest = isinstance(item, pytest.DoctestItem)
        if ABOUT_PLANS.search(item.dtest.docstring if is_doctest else inspect.getsource(item.function)):
            item.add_marker("plans")
    items.sort(key=lambda item: not item.get_closest_marker("slow"))  # or one process would end long after
    for item in items:
        if item.get_closest_marker("slow") and not config.getoption("--slow"):
            item.add_marker(pytest.mark.skip(reason="needs --slow"))
        if item.get_closest_marker("exhaustive") and not config.getoption("--exhaustive"):
            item.add_marker(pytest.mark.skip(reason="needs --exhaustive"))
