"""Binned intrachromosomal contacts of a chunk of cells, in memory and on disk."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from scuddo._maps import PIXEL, Array, Layout, Maps
from scuddo.store.records import Stored, save


@dataclass(frozen=True)
class CellContacts:
    """One cell: its pixels by chromosome, row and column, and how many each chromosome has."""

    lengths: Array
    pixels: Array


def aggregate(layout: Layout, chrom: Array, bin1: Array, bin2: Array, count: Array) -> CellContacts:
    """Sum checked contacts into the one form that does not depend on their order.

    `chrom` indexes `layout`, and the bins count from the chromosome's start, in either order.
    """
    key = chrom.astype(np.int64) << 32
    key |= np.minimum(bin1, bin2).astype(np.int64) << 16
    key |= np.maximum(bin1, bin2).astype(np.int64)
    if not (key[1:] > key[:-1]).all():
        key, group = np.unique(key, return_inverse=True)
        count = np.bincount(group, count, len(key))
    if not count.all():
        key, count = key[count != 0], count[count != 0]
    pixels = np.empty(len(key), PIXEL)
    pixels["row"], pixels["col"], pixels["count"] = key >> 16 & 0xFFFF, key & 0xFFFF, count
    edges = np.searchsorted(key, np.arange(len(layout.names) + 1) << 32)
    return CellContacts(edges[1:] - edges[:-1], pixels)


@dataclass(frozen=True)
class Contacts:
    """Many cells. `lengths` (cells, chromosomes) cuts `pixels` into maps, cell after cell."""

    layout: Layout
    cells: list[str]
    lengths: Array
    pixels: Array

    def maps(self, chromosome: int) -> Maps:
        stops = np.cumsum(self.lengths).reshape(self.lengths.shape)[:, chromosome].copy()
        starts = stops - self.lengths[:, chromosome]
        return Maps(self.layout.bins[chromosome], starts, stops, self.pixels)


def save_ingested(
    path: Path,
    layout: Layout,
    cells: Mapping[str, CellContacts],
    all_contacts: Sequence[float],
    cis_contacts: Sequence[float],
    skipped: Mapping[str, float],
    notes: Sequence[str] = (),
) -> Path:
    """Write a chunk, with what QC needs to know of each cell.

    `all_contacts` and `cis_contacts` count each cell's contacts before any filter. `skipped`
    counts what the chunk left out, by reason, and `notes` are warnings for the user.
    """
    shape = (len(cells), len(layout.names))
    on_diagonal, off_diagonal = np.zeros(shape), np.zeros(shape)
    digests = np.zeros((len(cells), 2), np.uint64)
    for s, cell in enumerate(cells.values()):
        held = np.flatnonzero(cell.lengths)
        starts = (np.cumsum(cell.lengths) - cell.lengths)[held]
        count = cell.pixels["count"].astype(np.float64)
        off = count * (cell.pixels["row"] != cell.pixels["col"])
        off_diagonal[s, held] = np.add.reduceat(off, starts)
        on_diagonal[s, held] = np.add.reduceat(count - off, starts)
        digest = hashlib.sha256(cell.lengths[held].astype("<i8").tobytes())
        digest.update(cell.pixels.tobytes())
        digests[s] = np.frombuffer(digest.digest()[:16], "<u8")
    meta = {"skipped": dict(skipped), "notes": list(notes)}
    contacts = Contacts(
        layout,
        list(cells),
        np.array([cell.lengths for cell in cells.values()], np.int64).reshape(shape),
        np.frombuffer(b"".join(cell.pixels.tobytes() for cell in cells.values()), PIXEL),
    )
    return save_contacts(
        path,
        contacts,
        meta,
        all_contacts=np.asarray(all_contacts, np.float64),
        cis_contacts=np.asarray(cis_contacts, np.float64),
        on_diagonal=on_diagonal,
        off_diagonal=off_diagonal,
        digests=digests,
    )


def save_contacts(path: Path, contacts: Contacts, meta: Mapping[str, Any], **arrays: Array) -> Path:
    own = {"layout": contacts.layout.as_dict(), "cells": contacts.cells}
    arrays |= {"lengths": contacts.lengths, "pixels": contacts.pixels}
    return save(path, "contacts", {**own, **meta}, arrays)


def load_contacts(stored: Stored) -> Contacts:
    layout = Layout.from_dict(stored.meta["layout"])
    return Contacts(layout, stored.meta["cells"], stored["lengths"], stored["pixels"])


class ContactSource:
    """The ingested chunks as one table of cells."""

    def __init__(self, chunks: Sequence[Path]) -> None:
        self.files = [Stored(path, "contacts") for path in sorted(chunks, key=lambda p: p.name)]
        self.layout = Layout.from_dict(self.files[0].meta["layout"])
        self.cells = [cell for file in self.files for cell in file.meta["cells"]]
        lengths = [file["lengths"] for file in self.files]
        self._lengths = np.vstack(lengths)
        self._stops = np.vstack([each.cumsum().reshape(each.shape) for each in lengths])
        self._file = np.repeat(np.arange(len(lengths)), [len(each) for each in lengths])

    def __getitem__(self, name: str) -> Array:
        return np.concatenate([file[name] for file in self.files])

    def gather(self, rows: Array, chromosomes: list[int]) -> Contacts:
        """The cells `rows`. Any chromosome left out between two of `chromosomes` is empty."""
        lengths = self._lengths[rows][:, chromosomes]
        sizes = lengths.sum(axis=1)
        stops = self._stops[rows, chromosomes[-1]]
        ranges = np.column_stack([stops - sizes, stops, sizes.cumsum() - sizes])
        pixels = np.empty(sizes.sum(), PIXEL)
        for n in np.unique(self._file[rows]):
            self.files[n].read_ranges("pixels", ranges[self._file[rows] == n].tolist(), pixels)
        cells = [self.cells[row] for row in rows]
        return Contacts(self.layout.take(chromosomes), cells, lengths, pixels)
