"""Embed the landmarks from one band of all chromosomes."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scuddo._parallel import single_threaded
from scuddo._settings import Settings
from scuddo.embedding.interface import load_method
from scuddo.store.records import Stored, save


def embed(parts: Sequence[Path], out: Path, settings: Settings, *, model: bool) -> None:
    """Turn the `band_WW.chrom_NN.npz` of one band into `embedded_WW.npz`.

    With `model`, also write `model_WW.npz`, against which other cells are placed.
    """
    method = load_method(settings.method)
    files = sorted((Stored(path, "band") for path in parts), key=lambda f: f.meta["chromosome"])
    meta = {name: files[0].meta[name] for name in ("cells", "band", "diagonal", "notes")}
    if any(file.meta[name] != meta[name] for file in files for name in ("cells", "band")):
        raise ValueError("the parts of a band come from different bands or runs")
    depth = files[0]["depth"]
    with single_threaded():
        features = np.hstack([file["features"] for file in files])
        embedded = method.embed(features, settings, others=model)
    name = f"{meta['band']:02d}.npz"
    arrays = {"coordinates": embedded.coordinates, "depth": depth}
    save(out / f"embedded_{name}", "embedded", meta | {"stress": embedded.stress}, arrays)
    if model:
        save(out / f"model_{name}", "model", {"band": meta["band"]}, embedded.model)
