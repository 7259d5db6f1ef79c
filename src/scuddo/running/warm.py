"""`python -m scuddo.running.warm`: compile every kernel, so that an image ships with its cache."""

import logging
import tempfile
from pathlib import Path

import numpy as np

import scuddo


def warm() -> None:
    """Run each method, with landmarks, on a few random maps, and then on each kind of file."""
    logging.getLogger("scuddo").setLevel(logging.ERROR)
    maps = {"chr1": np.triu(np.random.default_rng(0).poisson(0.5, (24, 30, 30)))}
    scuddo.run_arrays(maps, k=2, no_qc=True, landmarks=12, method="scuddo")
    scuddo.run_arrays(maps, k=2, no_qc=True, landmarks=12, method="refined")
    with tempfile.TemporaryDirectory(prefix="scuddo-") as folder:
        cells = Path(folder)
        scuddo.simulate(cells, cells=24, depth=500, chromosomes="18,19")
        scuddo.run(cells / "cells.scool", k=2, no_qc=True, diagonals=2)
        scuddo.simulate(cells, cells=24, depth=500, chromosomes="18,19", format="pairs", genes=60)
        scuddo.run(
            cells / "cells.pairs.gz", genes=cells / "genes.bed", no_qc=True, method="refined"
        )


if __name__ == "__main__":
    warm()
