"""`python -m scuddo.cli.warm`: compile every kernel, so that an image ships with its cache."""

import logging
import tempfile
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

import scuddo
from scuddo._compute.compact_csr import CompactCsr, assemble, in_blocks
from scuddo._system.limits import PILE_ROWS
from scuddo.inputs.reading.sorter import Sorter
from scuddo.inputs.reading.tally import ROW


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
    # Only a track in very fine bins has columns past 16 bits.
    wide = CompactCsr(np.arange(2), np.zeros(1, np.uint32), np.zeros(1, np.uint16), 2**16 + 1)
    wide = assemble([(np.arange(1), wide)], 1, wide.width)
    wide.times(wide.transposed_times(in_blocks(np.ones((1, 1)))[0]))


if __name__ == "__main__":
    warm()
