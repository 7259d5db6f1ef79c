"""Fixtures for all tests."""

import gc
import gzip
import subprocess
import sys
from pathlib import Path

import h5py
import pytest

import scuddo
from scuddo.outputs.formats.tsv import read_table, write_table
from tests.outputs.support import HOSTILE

SHARED = Path(__file__).resolve().parents[2] / "shared"


# As in the command. With every library loaded, collecting garbage takes a tenth of the tests' time.
gc.set_threshold(200_000)


# The longest files go first, so that no worker is left alone with one at the end.
_FIRST = [
    f"pipeline/test_{name}.py" for name in ("resume", "slurm", "inputs", "launch", "containers")
]


def pytest_collection_modifyitems(items):
    places = {name: n - len(_FIRST) for n, name in enumerate(_FIRST)}
    items.sort(key=lambda item: places.get("/".join(item.path.parts[-2:]), 0))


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
def cases():
    """The folder of small inputs in the layouts of real tools."""
    return _shared("cases")


@pytest.fixture(scope="session")
def annotation():
    """The folder of genes and CpG density."""
    return _shared("annotation")


@pytest.fixture
def clusters_only(monkeypatch):
    """Runs end with their clusters, and pool, describe and export nothing."""
    monkeypatch.setattr("scuddo.running.deliver.deliver", lambda *_: [])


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


@pytest.fixture(scope="session")
def cells(tmp_path_factory):
    """90 cells of three types on three chromosomes."""
    folder = tmp_path_factory.mktemp("cells")
    return scuddo.simulate(
        folder, cells=90, chromosomes="1,2,3", depth=9000, depth_spread=0.3, difference=0.12
    )


@pytest.fixture(scope="session")
def run(cells):
    """`scuddo.run` on those cells, without QC or a report unless asked."""

    def run(**options):
        fixed = {"metadata": cells / "cells.tsv", "k": 3, "no_qc": True, "no_report": True}
        return scuddo.run(**({"input": cells / "cells.scool"} | fixed | options))

    return run


@pytest.fixture(scope="session")
def arrays(cells):
    """The same cells in memory: their ids, and a stack of maps for each chromosome."""
    import cooler
    import numpy as np

    path = cells / "cells.scool"
    groups = sorted(cooler.fileops.list_scool_cells(str(path)))
    matrices = [cooler.Cooler(f"{path}::{group}").matrix(balance=False) for group in groups]
    maps = {c: np.array([m.fetch(c) for m in matrices]) for c in ("chr1", "chr2", "chr3")}
    return [group.rpartition("/")[2] for group in groups], maps


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A run with no report, on cells whose ids, labels, batches and column names are hostile."""
    folder = tmp_path_factory.mktemp("hostile")
    scuddo.simulate(folder, cells=90, batches=2, planted=0.03, depth=2000, chromosomes="18,19")
    sheet = read_table(folder / "cells.tsv")
    with h5py.File(folder / "cells.scool", "r+") as file:
        for row, text in enumerate(HOSTILE):
            name = text.replace("/", "|")
            file["cells"].move(sheet["cell"][row], name)
            sheet["cell"][row] = name
    sheet["label"][-len(HOSTILE) - 1 :] = [*HOSTILE, ""]
    sheet["batch"] = [HOSTILE[batch == "batch_1"] for batch in sheet["batch"]]
    sheet["=age/years"] = [str(row) for row in range(90)]
    sheet["well"] = [f"{row:03d}" for row in range(90)]
    sheet["cluster"] = ["theirs"] * 90
    write_table(folder / "cells.tsv", sheet)
    scuddo.run(
        folder / "cells.scool",
        metadata=folder / "cells.tsv",
        outdir=folder / "out",
        k="3,2",
        min_contacts=1000,
        batch_column="batch",
        landmarks=50,
        diagonals=15,
        no_report=True,
    )
    return folder / "out"


@pytest.fixture(scope="session")
def droplets(tmp_path_factory):
    """`cells.pairs`, of some 17 MB: 60 cells of two types among 5,000 empty droplets."""
    folder = tmp_path_factory.mktemp("droplets")
    options = {"types": 2, "depth": 5000, "difference": 0.4, "chromosomes": "18,19"}
    scuddo.simulate(folder, cells=60, format="pairs", droplets=5000, **options)
    packed = folder / "cells.pairs.gz"
    (folder / "cells.pairs").write_bytes(gzip.decompress(packed.read_bytes()))
    return folder
