"""What to do when a test needs something that the machine lacks."""

import importlib
import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "fixtures"


def missing(reason):
    """Skip the test, except in CI, where everything must be there."""
    if os.environ.get("EVALSYS_REQUIRE_ALL"):
        pytest.fail(reason)
    pytest.skip(reason)


def program(name):
    return shutil.which(name) or missing(f"{name} is not installed")


def optional_module(name):
    try:
        return importlib.import_module(name)
    except ImportError:
        return missing(f"{name} is not installed; install the extra `dev`")
