"""Fuse the embeddings of all bands into the embedding V."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from scuddo._maps import Array
from scuddo._parallel import single_threaded
from scuddo._settings import Settings
from scuddo.embedding.interface import load_method
from scuddo.store.quality import load_quality
from scuddo.store.records import Stored, save


class _Bands(Sequence[Array]):
    """Each band's coordinates of all cells. Only the band that is asked for is in memory."""

    def __init__(self, bands: list[Stored], chunks: list[Stored]) -> None:
        self._bands, self._chunks = bands, chunks
        self._places = [chunk["places"] for chunk in chunks]

    def __len__(self) -> int:
        return len(self._bands)

    def __getitem__(self, index: Any) -> Any:
        band = self._bands[index]
        first = band["coordinates"]
        every = np.empty((len(first) + sum(map(len, self._places)), *first.shape[1:]), first.dtype)
        every[: len(first)] = first
        for places, chunk in zip(self._places, self._chunks, strict=True):
            every[places] = chunk[f"band_{band.meta['band']}"]
        return every


def fuse(
    embedded: Sequence[Path], placed: Sequence[Path], qc: Path, out: Path, settings: Settings
) -> None:
    """Turn every `embedded_WW.npz` and any `placed_*.npz` into `fused.npz`."""
    method = load_method(settings.method)
    bands = sorted((Stored(path, "embedded") for path in embedded), key=lambda f: f.meta["band"])
    chunks = [Stored(path, "placed") for path in sorted(placed, key=lambda path: path.name)]
    quality = load_quality(qc)
    cells, depth = quality.kept, quality.off_diagonal_contacts[quality.order]
    with single_threaded():
        fused = method.fuse(_Bands(bands, chunks), depth, quality.landmarks, settings)

    notes = list(bands[0].meta["notes"])
    if fused.coordinates.shape[1] < settings.dimensions:
        notes.append(
            f"The embedded cells span only {fused.coordinates.shape[1]} "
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
    save(out / "fused.npz", "fused", meta, {"embedding": fused.coordinates.astype(float)})
