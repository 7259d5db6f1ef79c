"""Fixtures for the pipeline's tests, which run the real engine, containers and Slurm."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import cooler
import pytest

import scuddo
from tests.pipeline import engine, image
from tests.pipeline.runs import OPT_IN, ROOT, Pipeline, copy_checkout, launcher, table

# CI cannot install the real cells or micromamba, and has no time for the tests that are opt-in.
_MAY_SKIP = ("../shared/", "micromamba", OPT_IN)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI, a skip of any test in this folder is a failure, but for the reasons in `_MAY_SKIP`."""
    report = yield
    is_excused = any(reason in str(report.longrepr) for reason in _MAY_SKIP)
    if report.skipped and os.environ.get("CI") and not is_excused:
        report.outcome, report.longrepr = "failed", f"Must not be skipped in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def checkout():
    """A copy of the repository, under another top-level folder than any work folder.

    A container mounts the common parent of its work folder and `bin/`, if they have one.
    """
    parent = "/tmp" if tempfile.gettempdir().startswith("/var") else "/var/tmp"
    with tempfile.TemporaryDirectory(prefix="scuddo-", dir=parent) as folder:
        yield copy_checkout(ROOT, Path(folder))


@pytest.fixture(scope="session")
def kernels(checkout):
    """Compiled once, and not by each task or each copy. For the runs that compute."""
    subprocess.run([sys.executable, "-m", "scuddo.cli.warm"], check=True, capture_output=True)
    shutil.copytree(ROOT / "src", checkout / "src", dirs_exist_ok=True)


@pytest.fixture(scope="session")
def make_pipeline(checkout, tmp_path_factory):
    def make(version=None, parser="v1", **environment):
        try:
            command = launcher(version)
        except engine.UnavailableError as error:
            pytest.skip(str(error))
        folder = tmp_path_factory.mktemp("launch")
        return Pipeline(command, checkout, folder, {"NXF_SYNTAX_PARSER": parser, **environment})

    return make


@pytest.fixture
def pipeline(make_pipeline):
    return make_pipeline()


@pytest.fixture(scope="session")
def built_image():
    """The name of this checkout's image, which is the pipeline's default."""
    if reason := image.obstacle():
        pytest.skip(reason)
    return image.build()


@pytest.fixture(scope="session")
def cells(tmp_path_factory):
    """36 cells of three types on two chromosomes of mm10, as (table of contacts, label)."""
    folder = tmp_path_factory.mktemp("cells")
    scuddo.simulate(folder, cells=36, chromosomes="18,19", difference=0.3, depth_spread=0.2)
    tables = []
    for row in table(folder / "cells.tsv"):
        pixels = cooler.Cooler(f"{folder}/cells.scool::/cells/{row['cell']}").pixels(join=True)[:]
        tables.append((pixels.to_csv(sep="\t", index=False), row["label"]))
    return tables
