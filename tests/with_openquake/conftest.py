"""Tests that need a real OpenQuake. `make test-openquake` runs them, and `make test` does not."""

import os
import subprocess
from pathlib import Path

import pytest

_PYTHON = os.environ.get("RTGM_TEST_OPENQUAKE")
collect_ignore_glob = [] if _PYTHON else ["test_*.py"]


@pytest.fixture(scope="session")
def openquake():
    return Path(_PYTHON).absolute()


@pytest.fixture(scope="session")
def own_tests(openquake):
    """The folder of OpenQuake's own test jobs, with their stored answers."""
    code = "import importlib.util as u; print(u.find_spec('openquake.qa_tests_data').origin)"
    origin = subprocess.run([openquake, "-c", code], capture_output=True, text=True, check=True)
    return Path(origin.stdout.strip()).parent
