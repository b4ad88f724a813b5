"""One copy of the library, built and installed by meson alone, for all of these tests."""

import os
import shutil
from pathlib import Path

import pytest
from support.library import Library
from support.programs import ROOT, Installed, run

from pyanray.rays import _kernel, _kernel_baseline


def pytest_collection_modifyitems(items):
    for item in items:
        if Path(__file__).parent in item.path.parents:
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    for tool in ("meson", "ninja"):
        if not shutil.which(tool):
            pytest.skip(f"needs {tool}")
    folder = tmp_path_factory.mktemp("library")
    build, prefix, barred = folder / "build", folder / "prefix", folder / "barred"

    # Any use of NumPy or of Python's headers stops the build.
    barred.mkdir()
    (barred / "numpy.py").write_text("raise SystemExit('the build imported NumPy')")
    (barred / "Python.h").write_text("#error the build included Python.h")
    environment = os.environ | {"PYTHONPATH": str(barred), "CFLAGS": f"-I{barred}"}
    run("meson", "setup", build, ROOT, "--prefix", prefix, env=environment)
    run("meson", "install", "-C", build, env=environment)
    return Installed(build, prefix)


@pytest.fixture(scope="session")
def library(installed):
    return Library(installed.library)


@pytest.fixture(autouse=True)
def _python_uses_the_same_build(monkeypatch):
    """The AVX2 kernel rounds differently, which would hide small faults of the library."""
    monkeypatch.setattr(_kernel, "_extension", _kernel_baseline)
