"""Fuse the embeddings of all bands into the embedding V."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scuddo._parallel import single_threaded
from scuddo._settings import Settings
from scuddo.io.store import Stored, save
from scuddo.method.interface import load_method


def fuse(embedded: Sequence[Path], placed: Sequence[Path], out: Path, settings: Settings) -> None:
    """Turn every `embedded_WW.npz` and any `placed_NNNN.npz` into `fused.npz`."""
    method = load_method(settings.method)
    bands = sorted((Stored(path, "embedded") for path in embedded), key=lambda f: f.meta["band"])
    rest = [Stored(path, "placed") for path in sorted(placed, key=lambda path: path.name)]
    parts = [
        np.vstack([band["coordinates"], *(chunk[f"band_{band.meta['band']}"] for chunk in rest)])
        for band in bands
    ]
    depth = np.concatenate([file["depth"] for file in [bands[0], *rest]])
    landmarks = len(bands[0].meta["cells"])
    with single_threaded():
        fused = method.fuse(parts, depth, landmarks, settings)

    notes = list(bands[0].meta["notes"])
    if fused.coordinates.shape[1] < settings.dimensions:
        notes.append(
            f"The {landmarks} cells that were embedded span only {fused.coordinates.shape[1]} "
            f"dimensions, so 'dimensions' was lowered from {settings.dimensions} to that."
        )
    stress = {
        "diagonals": {str(band.meta["diagonal"]): band.meta["stress"] for band in bands},
        "embedding": fused.stress,
    }
    meta = {
        "cells": [cell for file in [bands[0], *rest] for cell in file.meta["cells"]],
        "band_starts": [band.meta["diagonal"] for band in bands],
        "stress": None if fused.stress is None else stress,
        "notes": notes,
    }
    save(out / "fused.npz", "fused", meta, {"embedding": fused.coordinates.astype(np.float64)})
