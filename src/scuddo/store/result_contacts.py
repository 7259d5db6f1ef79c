"""`contacts/` in the results: the kept cells' contacts, and the digest by which they are checked.

Each file is a `Chunk` of kept cells only, with their ids. `docs/contacts.md` has the format.
"""

import hashlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scuddo._genome.maps import Array
from scuddo.store.contacts import Chunk
from scuddo.store.records import save

FOLDER, FILES = "contacts", "cells_*.npz"


def save_kept_contacts(out: Path, chunk: Chunk, rows: Array, cell_ids: Sequence[str]) -> None:
    """Write the cells in these `rows` of a chunk, if there are any, to `contacts/` below `out`."""
    if not len(rows):
        return
    order = np.argsort(rows)
    rows = rows[order]
    meta = {
        "name": chunk.name,
        "layout": chunk.layout.as_dict(),
        "cell_ids": [cell_ids[position] for position in order],
    }
    save(out / FOLDER / f"cells_{chunk.name}.npz", "contacts", meta, chunk.whole(rows)._asdict())


def contacts_digest(chunk: Chunk, rows: Array, places: Array) -> Array:
    """A digest, as uint64 (2,), of the contacts within and between chromosomes of these cells.

    Each cell is hashed with its place in QC's order. The cells' hashes are added up, so the sum of
    the digests of all chunks does not depend on how the cells were dealt into them.
    """
    total = np.zeros(2, np.uint64)
    for block in chunk.blocks(rows):
        cells = chunk.whole(rows[block])
        stops = cells.sizes.sum(axis=1, dtype=np.int64).cumsum()
        for place, data in zip(
            places[block].tolist(), np.split(cells.data, stops[:-1]), strict=True
        ):
            digest = hashlib.sha256(place.to_bytes(8, "little"))
            digest.update(data.data)
            total += np.frombuffer(digest.digest()[:16], "<u8")
    return total


def digest_text(digest: Array) -> str:
    """The digest as `metrics.json` has it."""
    return digest.astype("<u8").tobytes().hex()
