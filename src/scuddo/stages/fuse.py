"""Fuse all bands into the embedding V, and keep the features that groups are tested on."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from scuddo._compute.parallel import single_threaded
from scuddo._genome.maps import Array
from scuddo._messages.progress import working
from scuddo._settings import Settings
from scuddo.embedding.refined.method import RefinedModel
from scuddo.embedding.refined.scales import Scales
from scuddo.store.quality import load_quality
from scuddo.store.records import Stored, save
from scuddo.store.tracks import load_tracks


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
        joined = np.empty((len(first) + sum(map(len, self._places)), *first.shape[1:]), first.dtype)
        joined[: len(first)] = first
        for places, chunk in zip(self._places, self._chunks, strict=True):
            joined[places] = chunk[f"band_{band.meta['band']}"]
        return joined


def fuse(files: Sequence[Path], qc: Path, out: Path, settings: Settings) -> None:
    """Turn every `tracks_*.npz`, and any `embedded_WW.npz` and `placed_*.npz`, into `fused.npz`."""
    tracks, embedded, placed = (
        sorted((path for path in files if path.name.startswith(kind)), key=lambda path: path.name)
        for kind in ("tracks", "embedded", "placed")
    )
    quality = load_quality(qc)
    depth = quality.off_diagonal_contacts[quality.order]
    counted, scales_record = load_tracks(tracks, len(depth), out)
    scales = Scales.from_dict(scales_record)
    with working("Weighting the bands of distance"):
        model = RefinedModel(counted, scales, depth, quality.landmarks, settings.workers)
    meta: dict[str, Any] = {"cells": quality.kept, "stress": None, "scale_weights": None}
    if settings.method == "refined":
        with working("Finding the embedding's axes"):
            embedding = model.embedding(settings)
        starts = sorted({band.near // quality.layout.resolution for band in scales.bands})
        meta |= {"band_starts": starts, "scale_weights": model.scale_weights(), "notes": []}
    else:
        with working("Fusing the diagonals"):
            embedding, more = _published(embedded, placed, depth, quality.landmarks, settings)
        meta |= more
    if embedding.shape[1] < settings.dimensions:
        meta["notes"].append(
            f"The embedded cells span only {embedding.shape[1]} "
            f"dimensions, so 'dimensions' was lowered from {settings.dimensions} to that."
        )
    if not embedding.shape[1]:
        # A single cell spans no dimension, and lies at the origin.
        embedding = np.zeros((len(depth), 1))
    with working("Finding the features of each fold"):
        arrays = {"embedding": embedding.astype(float)} | model.features().arrays()
    save(out / "fused.npz", "fused", meta, arrays)


def _published(
    embedded: list[Path], placed: list[Path], depth: Array, landmarks: int, settings: Settings
) -> tuple[Array, dict[str, Any]]:
    """The published method's V, and the entries that describe it in `fused.npz`."""
    from scuddo.embedding.published import method

    bands = sorted((Stored(path, "embedded") for path in embedded), key=lambda f: f.meta["band"])
    chunks = [Stored(path, "placed") for path in placed]
    with single_threaded():
        fused = method.fuse(_Bands(bands, chunks), depth, landmarks, settings)
    stress = {
        "diagonals": {str(band.meta["diagonal"]): band.meta["stress"] for band in bands},
        "embedding": fused.stress,
    }
    return fused.coordinates, {
        "band_starts": [band.meta["diagonal"] for band in bands],
        "stress": None if fused.stress is None else stress,
        "notes": list(bands[0].meta["notes"]),
    }
