"""The ingest stage of a local run, which on a small study has a core to spare."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

import numpy as np

from scuddo._compute.processes import child
from scuddo._progress import track
from scuddo.inputs.plan import Plan

# Each takes pandas, scikit-learn, cooler or AnnData with it. Together they take two seconds.
_LATER = ("scuddo.stages.cluster", "sklearn.cluster", "cooler", "scuddo.stages.export")


def ingest_beside_imports(
    plans: Sequence[tuple[Plan, Sequence[Path]]], out: Path, threads: int
) -> None:
    """Where one core would read alone, another process does, while the later stages load here."""
    from scuddo.stages.ingest import ingest, is_serial

    if threads == 1 or _is_loaded() or not is_serial(plans):
        ingest(plans, out, threads)
        return
    with child("scuddo._compute.processes", os.environ, within=out) as reader:
        reader.call(ingest, plans, out, 1)
        for _ in track([reader], 1, "Reading contacts"):
            _load()
            reader.join("The contacts could not be read")


def _is_loaded() -> bool:
    return all(name in sys.modules for name in _LATER)


def _load() -> None:
    from scuddo._compute.sorting import sorted_by_bits

    for name in _LATER:
        import_module(name)
    # Numba sets itself up at its first call.
    sorted_by_bits(np.zeros(1, np.int64), 0, 1)
