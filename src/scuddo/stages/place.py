"""Impute one chunk of the cells that are not landmarks, and place it against the landmarks.

Both happen in one task, so these cells' features, some 300 kB each, never reach the disk.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scuddo._parallel import thread_map
from scuddo._settings import Settings
from scuddo.io.contacts import load_contacts
from scuddo.io.store import Stored, save
from scuddo.method.interface import load_method
from scuddo.method.maps import Array

_ROWS_AT_ONCE = 512


def place(chunk: Path, models: Sequence[Path], fused: Path, out: Path, settings: Settings) -> None:
    """Turn a `rest_NNNN.npz` of QC into its rows of V, `placed_NNNN.npz`.

    `models` are every band's `model_WW.npz`, and `fused` is the landmarks' `fused.npz`.
    """
    method = load_method(settings.method)
    stored = Stored(chunk, "contacts")
    contacts, depth = load_contacts(stored), stored["depth"]
    bins = contacts.layout.bins

    def impute(chromosome: int) -> list[Array]:
        return method.impute(contacts.maps(chromosome), bins, settings)

    imputed = list(thread_map(impute, range(len(bins)), settings.workers))

    joint = Stored(fused, "fused").arrays()
    blocks = [slice(n, n + _ROWS_AT_ONCE) for n in range(0, len(depth), _ROWS_AT_ONCE)]

    def place_band(file: Stored) -> list[Array]:
        own, model = [bands[file.meta["band"]] for bands in imputed], file.arrays()
        return [method.place(np.hstack([x[rows] for x in own]), model, joint) for rows in blocks]

    files = sorted((Stored(path, "model") for path in models), key=lambda f: f.meta["band"])
    parts = list(thread_map(place_band, files, settings.workers))

    def fuse_block(n: int) -> Array:
        return method.fuse_placed([part[n] for part in parts], depth[blocks[n]], joint)

    embedding = np.vstack(list(thread_map(fuse_block, range(len(blocks)), settings.workers)))
    path = out / chunk.name.replace("rest_", "placed_")
    save(path, "placed", {"cells": contacts.cells}, {"embedding": embedding})
