"""Settings shared by the tests and the doctests."""

import networkx
import numpy
import pytest
from hypothesis import settings

import fastglct

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _doctest_setting(request, doctest_namespace):
    doctest_namespace.update(np=numpy, nx=networkx, fg=fastglct)
    if isinstance(request.node, pytest.DoctestItem):  # some examples write files
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
