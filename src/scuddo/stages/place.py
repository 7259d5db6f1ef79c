"""Impute one chunk of the cells that are not landmarks, and place it against the landmarks.

Both happen in one task, so these cells' imputed maps, some 300 kB each, never reach the disk.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scuddo._maps import Array
from scuddo._parallel import thread_map
from scuddo._settings import Settings
from scuddo.embedding.interface import load_method
from scuddo.store.contacts import load_contacts
from scuddo.store.records import Stored, save

_ROWS_AT_ONCE = 512


def place(chunk: Path, models: Sequence[Path], out: Path, settings: Settings) -> None:
    """Turn a `rest_NNNN.npz` of QC into `placed_NNNN.npz`, given every band's model."""
    method = load_method(settings.method)
    stored = Stored(chunk, "contacts")
    contacts, depth = load_contacts(stored), stored["depth"]
    bins = contacts.layout.bins

    def impute(chromosome: int) -> list[Array]:
        return method.impute(contacts.maps(chromosome), bins, settings)

    imputed = list(thread_map(impute, range(len(bins)), settings.workers))

    def place_band(path: Path) -> tuple[str, Array]:
        file = Stored(path, "model")
        band, model, placed = file.meta["band"], file.arrays(), []
        for start in range(0, len(depth), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            features = np.hstack([bands[band][rows] for bands in imputed])
            placed.append(method.place(features, model))
        return f"band_{band}", np.concatenate(placed)

    coordinates = dict(thread_map(place_band, sorted(models), settings.workers))
    path = out / chunk.name.replace("rest_", "placed_")
    save(path, "placed", {"cells": contacts.cells}, coordinates | {"depth": depth})
