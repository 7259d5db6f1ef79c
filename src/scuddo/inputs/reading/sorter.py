"""Brings the rows of each cell together, in bounded memory, whatever order they come in.

Cells are dealt to piles by their numbers. Rows wait on disk until the file is read, and each
pile is then sorted on its own.
"""

import os
import tempfile
import threading
from pathlib import Path
from typing import IO

import numpy as np

from scuddo._compute.jit import compiled
from scuddo._genome.maps import Array
from scuddo._system.limits import PILE_ROWS
from scuddo.inputs.reading.tally import ROW
from scuddo.store.packing import BETWEEN_BIT, Packed, pack

_MOST_PILES = 4096


class Sorter:
    """For about `rows` rows. Pile p holds the cells p, p + piles, p + 2 piles and so on."""

    def __init__(self, rows: int, folder: Path) -> None:
        self.piles = min(1 << (rows // PILE_ROWS).bit_length(), _MOST_PILES)
        self._folder = folder
        self._waiting: list[Array] = []
        self._held = 0
        # Kept from one flush to the next, as fresh pages cost more than the dealing.
        self._room = np.empty(0, ROW)
        self._file: IO[bytes] | None = None
        self._lock = threading.Lock()
        # For each time that rows were written, where each pile's start, and the last one's end.
        self._edges: list[Array] = []

    def add(self, rows: Array) -> None:
        self._waiting.append(rows)
        self._held += len(rows)
        if self.piles > 1 and self._held >= PILE_ROWS:
            self.flush()

    def flush(self) -> None:
        """Write what waits. It has to be called once all rows are added."""
        if self.piles == 1 or not self._waiting:
            return
        if len(self._room) < self._held:
            self._room = np.empty(self._held + self._held // 8, ROW)
        sizes, dealt = np.zeros(self.piles, np.int64), self._room[: self._held]
        for rows in self._waiting:
            _measure(rows, 0, self.piles - 1, sizes)
        edges = np.r_[0, sizes.cumsum()]
        at = edges[:-1].copy()
        for rows in self._waiting:
            _deal(rows, at, dealt)
        self._file = self._file or tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
        self._edges.append(edges + self._file.seek(0, os.SEEK_END) // ROW.itemsize)
        self._file.write(dealt.view(np.uint8).data)
        self._waiting, self._held = [], 0

    def close(self) -> None:
        if self._file:
            self._file.close()

    def pile(self, number: int, mirrored: Array) -> Packed:
        """The cells of one pile. `mirrored` (cells, 2) marks the lower triangles to leave out."""
        parts, self._waiting = self._waiting, []
        if self._file:
            parts = [np.empty(edges[number + 1] - edges[number], ROW) for edges in self._edges]
            with self._lock:
                for edges, part in zip(self._edges, parts, strict=True):
                    self._file.seek(int(edges[number]) * ROW.itemsize)
                    self._file.readinto(part.view(np.uint8).data)  # type: ignore[attr-defined]
        return by_cell(parts, mirrored[number :: self.piles], self.piles.bit_length() - 1)


def by_cell(parts: list[Array], mirrored: Array, shift: int = 0) -> Packed:
    """Pack `ROW`s, whose cell numbers shifted right by `shift` index `mirrored`."""
    sizes = np.zeros(len(mirrored), np.int64)
    for rows in parts:
        _measure(rows, shift, -1, sizes)
    stops = sizes.cumsum()
    at, keys, counts = stops - sizes, np.empty(sizes.sum(), np.int64), np.empty(sizes.sum(), "f4")
    mirrored = np.ascontiguousarray(mirrored)
    while parts:
        _gather(parts.pop(0), shift, mirrored, at, keys, counts)
    return pack(stops, keys, counts)


@compiled
def _measure(rows: Array, shift: int, mask: int, sizes: Array) -> None:
    if len(sizes) == 1:
        sizes[0] += len(rows)
        return
    for row in rows:
        sizes[np.uint64(row.cell >> shift & mask)] += 1


@compiled
def _deal(rows: Array, at: Array, dealt: Array) -> None:
    for i in range(len(rows)):
        pile = rows[i].cell & len(at) - 1
        row, place = rows[i], dealt[at[pile]]
        place.key, place.cell, place.count = row.key, row.cell, row.count
        at[pile] += 1


@compiled
def _gather(
    rows: Array, shift: int, mirrored: Array, at: Array, keys: Array, counts: Array
) -> None:
    for row in rows:
        cell = row.cell >> shift
        is_repeat = mirrored[cell, int(row.key >= BETWEEN_BIT)] and row.count < 0
        keys[at[cell]], counts[at[cell]] = row.key, 0 if is_repeat else abs(row.count)
        at[cell] += 1
