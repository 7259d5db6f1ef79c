"""Count one chunk's cells, so that QC needs none of their contacts, and split it by chromosome."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from scuddo._compute.jit import compiled
from scuddo._genome.maps import Array
from scuddo._settings import Settings
from scuddo.inputs.reading.knee import LOWEST_KNEE
from scuddo.screening.sketch import Sketcher
from scuddo.store.chromosomes import split_chunk
from scuddo.store.contacts import Chunk
from scuddo.store.records import save


def count(contacts: Path, out: Path, settings: Settings) -> Path:
    """Turn a `contacts_*.npz` into `counts_*.npz`, and `chromosome_GGG.*.npz` for each group.

    Only `candidates`, the cells that are deep enough to have a chance in QC, get their counts
    by chromosome, a digest and a sketch of their contacts, and a place in the chromosomes' files.
    `coverage` has the contacts of all cells by the bin of their first end, from which QC cuts the
    folds.
    """
    chunk = Chunk(contacts)
    layout = chunk.layout.at(settings.bin_size_from(chunk.layout.resolution))
    rows = np.arange(len(chunk))
    min_contacts = LOWEST_KNEE if settings.min_contacts is None else settings.min_contacts
    is_finer = settings.multiscale and chunk.layout != layout
    used, depth, pixels = np.zeros((3, len(chunk)))
    present = np.zeros(len(layout.names), bool)
    coverage, first_bins = np.zeros(sum(layout.bins)), np.cumsum((0, *layout.bins))
    candidates, by_chromosome, digests, sketcher = [], [], [], Sketcher(layout)
    for block in chunk.blocks(rows):
        cells = chunk.read(rows[block], layout)
        totals, off_diagonal = np.zeros((2, *cells.lengths.shape))
        _add_up(cells.pixels, cells.lengths, first_bins, totals, off_diagonal, coverage)
        used[block], depth[block] = totals.sum(axis=1), off_diagonal.sum(axis=1)
        pixels[block] = cells.lengths.sum(axis=1)
        present |= totals.any(axis=0)
        deep = np.flatnonzero((used[block] > 0) & (settings.no_qc | (depth[block] >= min_contacts)))
        candidates.append(rows[block][deep])
        by_chromosome.append(off_diagonal[deep])
        sketcher.add(cells.lengths, cells.pixels, deep)
        # The digest covers the contacts at the bin size that the method will use.
        if is_finer:
            data, ends = chunk.packed(candidates[-1])
            digests += [_digest(packed) for packed in np.split(data, ends)[:-1]]
            continue
        stops = cells.lengths.sum(axis=1).cumsum()
        for lengths, stop in zip(cells.lengths[deep], stops[deep], strict=True):
            digests.append(_digest(lengths[lengths > 0], cells.pixels[stop - lengths.sum() : stop]))
    passed_on = ("numbers", "barcodes", "all_contacts", "cis_contacts")
    arrays: dict[str, Any] = {name: chunk.stored[name] for name in passed_on} | {
        "used_contacts": used,
        "off_diagonal_contacts": depth,
        "pixels": pixels.astype(np.uint32),
        "stored_pixels": chunk.pixels.sum(axis=1, dtype=np.uint32),
        "present": present,
        "coverage": coverage,
        "candidates": np.concatenate(candidates),
        "group_pixels": split_chunk(chunk, np.concatenate(candidates), out),
        "by_chromosome": np.concatenate(by_chromosome),
        "digests": np.frombuffer(b"".join(digests), "<u8").reshape(-1, 2),
        **sketcher.arrays(),
    }
    meta = chunk.stored.meta | {"resolution": layout.resolution, "bytes": contacts.stat().st_size}
    return save(out / f"counts_{chunk.name}.npz", "counts", meta, arrays)


def _digest(*arrays: Array) -> bytes:
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).digest()[:16]


@compiled
def _add_up(
    pixels: Array,
    lengths: Array,
    first_bins: Array,
    totals: Array,
    off_diagonal: Array,
    coverage: Array,
) -> None:
    start = 0
    for cell in range(len(lengths)):
        for c in range(lengths.shape[1]):
            total = off = 0.0
            for pixel in pixels[start : start + lengths[cell, c]]:
                total += pixel.count
                off += pixel.count * (pixel.row != pixel.col)
                coverage[first_bins[c] + pixel.row] += pixel.count
            totals[cell, c], off_diagonal[cell, c] = total, off
            start += lengths[cell, c]
