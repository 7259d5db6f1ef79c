"""Fuse the embeddings of all bands into the landmarks' embedding V."""

from collections.abc import Sequence
from pathlib import Path

from scuddo._parallel import single_threaded
from scuddo._settings import Settings
from scuddo.io.store import Stored, save
from scuddo.method.interface import load_method


def fuse(embedded: Sequence[Path], out: Path, settings: Settings) -> None:
    """Turn every `embedded_WW.npz` into `fused.npz`."""
    method = load_method(settings.method)
    bands = sorted((Stored(path, "embedded") for path in embedded), key=lambda f: f.meta["band"])
    cells = bands[0].meta["cells"]
    with single_threaded():
        fused = method.fuse([band["coordinates"] for band in bands], bands[0]["depth"], settings)

    notes = list(bands[0].meta["notes"])
    if fused.coordinates.shape[1] < settings.dimensions:
        notes.append(
            f"The {len(cells)} cells that were embedded span only {fused.coordinates.shape[1]} "
            f"dimensions, so 'dimensions' was lowered from {settings.dimensions} to that."
        )
    stress = {
        "diagonals": {str(band.meta["diagonal"]): band.meta["stress"] for band in bands},
        "embedding": fused.stress,
    }
    meta = {
        "cells": cells,
        "band_starts": [band.meta["diagonal"] for band in bands],
        "stress": None if fused.stress is None else stress,
        "notes": notes,
    }
    save(out / "fused.npz", "fused", meta, fused.model | {"embedding": fused.coordinates})
