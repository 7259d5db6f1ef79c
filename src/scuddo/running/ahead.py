"""On a small study, loading the later stages' libraries takes as long as running the first stages.

So another process runs those, while this one loads.
"""

import os
import sys
from collections.abc import Callable
from importlib import import_module

import numpy as np

from scuddo._compute.processes import child
from scuddo._progress import track
from scuddo._settings import Settings
from scuddo.running.locate import Prepared
from scuddo.running.workspace import Workspace
from scuddo.stages.ingest import is_serial

# Each takes pandas, scikit-learn, cooler or AnnData with it.
_LATER = ("scuddo.stages.cluster", "sklearn.cluster", "cooler", "scuddo.stages.export")

Stages = Callable[[Workspace, Prepared], object]


def run_ahead(stages: Stages, space: Workspace, prepared: Prepared) -> None:
    """Where one core would read alone, have `stages` finished, so that `space` reuses them."""
    settings = space.settings
    if settings.workers == 1 or settings.resume or _is_loaded() or not is_serial(prepared.plans):
        return
    before = space.records()
    with child("scuddo._compute.processes", os.environ, within=space.root) as reader:
        reader.call(_run, stages, settings, prepared)
        for _ in track([reader], 1, "Reading contacts"):
            _load()
            reader.join("The contacts could not be read")
    space.done_ahead = {name for name, _ in space.records().items() - before.items()}


def _run(stages: Stages, settings: Settings, prepared: Prepared) -> None:
    stages(Workspace(settings), prepared)


def _is_loaded() -> bool:
    return all(name in sys.modules for name in _LATER)


def _load() -> None:
    from scuddo._compute.sorting import sorted_by_bits

    for name in _LATER:
        import_module(name)
    # Numba sets itself up at its first call.
    sorted_by_bits(np.zeros(1, np.int64), 0, 1)
