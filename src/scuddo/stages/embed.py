"""Embed the landmarks from one diagonal of all chromosomes, by the published method."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from scuddo._compute.parallel import single_threaded
from scuddo._genome.maps import Array
from scuddo._settings import Settings
from scuddo.embedding.published import method
from scuddo.store.records import Stored, save


def embed(parts: Sequence[Path], out: Path, settings: Settings, *, model: bool) -> None:
    """Turn the `band_WW.*.npz` of one band into `embedded_WW.npz`.

    With `model`, also write `model_WW.npz`, against which other cells are placed.
    """
    features, meta = load_band(parts)
    with single_threaded():
        embedded = method.embed(features, settings, others=model)
    name = f"{meta['band']:02d}.npz"
    arrays = {"coordinates": embedded.coordinates}
    save(out / f"embedded_{name}", "embedded", meta | {"stress": embedded.stress}, arrays)
    if model:
        save(out / f"model_{name}", "model", {"band": meta["band"]}, embedded.model)


def load_band(parts: Sequence[Path]) -> tuple[Array, dict[str, Any]]:
    """One band's features (landmarks, width) in QC's order, and what its files say of it."""
    files = [Stored(path, "band") for path in parts]
    if any(file.meta != files[0].meta for file in files):
        raise ValueError("the parts of a band come from different bands or runs")
    meta = files[0].meta
    landmarks = max(int(file["places"].max()) for file in files) + 1
    features = np.empty((landmarks, len(meta["widths"]), meta["widths"][0]), np.float32)
    if (
        sum(file["places"].size * file["chromosomes"].size for file in files)
        != features[..., 0].size
    ):
        raise ValueError("a part of the band is missing")
    for file in files:
        features[np.ix_(file["places"], file["chromosomes"])] = file["features"]
    return features.reshape(landmarks, -1), meta
