"""`python -m scuddo.cli.warm`: compile every kernel, so that an image ships with its cache."""

import logging
import tempfile
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

import scuddo
from scuddo._limits import PILE_ROWS
from scuddo.embedding.refined.products import ByteMatrix, in_lanes
from scuddo.inputs.reading.sorter import Sorter
from scuddo.inputs.reading.tally import ROW
from scuddo.store.tracks import Tracks, save_tracks


def warm() -> None:
    """Run each method, with landmarks, on a few random maps, and then on each kind of file."""
    logging.getLogger("scuddo").setLevel(logging.ERROR)
    maps = {"chr1": np.triu(np.random.default_rng(0).poisson(0.5, (24, 30, 30)))}
    scuddo.run_arrays(maps, k=2, no_qc=True, landmarks=12, method="scuddo")
    scuddo.run_arrays(maps, k=2, no_qc=True, landmarks=12, method="refined", imputed_maps="1Mb")
    with tempfile.TemporaryDirectory(prefix="scuddo-") as folder:
        cells = Path(folder)
        scuddo.simulate(cells, cells=24, depth=500, chromosomes="18,19")
        scuddo.run(cells / "cells.scool", k=2, no_qc=True, diagonals=2)
        kinds: dict[str, Any] = {"types": 2, "difference": 0.5, "chromosomes": "18,19"}
        scuddo.simulate(cells, cells=24, depth=2000, format="pairs", genes=60, **kinds)
        given: dict[str, Any] = {"genes": cells / "genes.bed", "no_qc": True, "chunk_size": 12}
        scuddo.run(cells / "cells.pairs.gz", method="refined", **given)
        # Only a table of millions of rows is dealt to piles.
        with closing(Sorter(PILE_ROWS, cells)) as sorter:
            sorter.add(np.zeros(1, ROW))
            sorter.flush()
        _many_shallow_cells(cells / "tracks.npz")


def _many_shallow_cells(path: Path) -> None:
    """Only their tracks are stored without zeros, and streamed."""
    sparse = np.eye(9, dtype=np.uint8) * 255
    save_tracks(path, {}, {"track": sparse}, np.arange(9))
    for matrix in map(ByteMatrix, (Tracks([path])["track"], ~sparse)):
        for multiply in (matrix.times, matrix.transposed_times):
            multiply(in_lanes(sparse), np.ones(9, np.float32))


if __name__ == "__main__":
    warm()
