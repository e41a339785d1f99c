"""SciPy's own tests, from the installed SciPy, with us as its only backend."""

import os
from pathlib import Path

import pytest
import scipy.fft

from ..helpers import run_python

FOLDER = Path(scipy.fft.__file__).parent / "tests"


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.skipif(not FOLDER.is_dir(), reason="this SciPy comes without its tests")
@pytest.mark.skipif(not hasattr(scipy.fft, "set_global_backend"), reason="this SciPy has no backends")
@pytest.mark.parametrize("setting", ["", "engine"])
def test_scipys_tests_pass(setting, tmp_path):
    (settings := tmp_path / "pytest.ini").write_text("[pytest]\n")
    options = "-q", "-c", settings, "--confcutdir", FOLDER.parents[1], "--assert=plain", "-W", "ignore"
    plugins = "-p", "tests.fft.only_backend", "-p", "no:cacheprovider"
    files = FOLDER / "test_basic.py", FOLDER / "test_real_transforms.py"
    environment = {"FASTGLCT_FFT": setting, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    output = run_python("-m", "pytest", *options, *plugins, *files, **environment).stdout
    assert f"engine loaded: {bool(setting)}" in output
