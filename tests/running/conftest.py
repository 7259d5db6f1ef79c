"""Simulated cells that the tests of whole runs share."""

import pytest

import scuddo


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
