"""Fixtures for all tests."""

import subprocess
import sys
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


def _shared(name):
    if not (SHARED / name).is_dir():
        pytest.skip(f"../shared/{name} is absent, so there are no real files to read")
    return SHARED / name


@pytest.fixture(scope="session")
def data():
    """The folder of real, labelled cells."""
    return _shared("data")


@pytest.fixture(scope="session")
def formats():
    """The folder of real input files."""
    return _shared("formats")


@pytest.fixture(scope="session")
def command():
    """Runs `scuddo` as a user would, and checks its exit code."""

    def run(*arguments, code=0, **options):
        done = subprocess.run(
            [sys.executable, "-m", "scuddo", *map(str, arguments)],
            capture_output=True,
            text=True,
            check=False,
            **options,
        )
        assert done.returncode == code, done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run
