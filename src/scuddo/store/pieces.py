"""The pieces of the groups' pseudobulk maps that each chunk of contacts contributes."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from scuddo._genome.maps import Array, Pixels
from scuddo.store.deflate import deflate, inflate
from scuddo.store.records import Stored, save

_COUNTS = (np.uint8, np.uint32, np.float64)


class PooledGroup(NamedTuple):
    """A group that gets an `.mcool` file at `stem`, a path below the output folder.

    The analyses see the maps of those that are described: not subclusters, for example. A map
    that is not `is_written` is for them alone.
    """

    number: int
    stem: str
    is_described: bool
    has_cool: bool
    is_written: bool = True


class Piece(NamedTuple):
    """Some cells' pixels in one stripe of rows of one group's map, compressed."""

    group: int
    stripe: int
    pixels: int
    kind: int
    first: int
    step_bytes: int
    steps: bytes
    counts: bytes


def make_piece(group: int, stripe: int, keys: Array, counts: Array) -> Piece:
    """Keys are sorted, and stored as their steps. Counts take the smallest type that holds them."""
    top = counts.max()
    kind = 2 if top >= 2**32 or (counts != np.rint(counts)).any() else int(top >= 2**8)
    steps = np.diff(keys, prepend=keys[0])
    steps = steps.astype(np.uint32) if steps.max() < 2**32 else steps
    packed = deflate(steps), deflate(counts.astype(_COUNTS[kind]))
    return Piece(group, stripe, len(keys), kind, int(keys[0]), steps.itemsize, *packed)


def save_pieces(path: Path, meta: Mapping[str, Any], pieces: Sequence[Piece]) -> None:
    index = np.array(
        [[*piece[:6], len(piece.steps), len(piece.counts)] for piece in pieces], np.int64
    )
    data = np.frombuffer(b"".join(piece.steps + piece.counts for piece in pieces), np.uint8)
    save(path, "pieces", meta, {"index": index.reshape(-1, 8), "data": data})


class Pieces:
    """The pieces in some `pieces_*.npz`, which share their `meta`."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self._files = [Stored(path, "pieces") for path in sorted(paths, key=lambda p: p.name)]
        self.meta = self._files[0].meta
        parts = []
        for n, file in enumerate(self._files):
            sizes = (index := file["index"])[:, 6:].sum(axis=1)
            parts.append(np.column_stack([index, sizes.cumsum() - sizes, np.full(len(index), n)]))
        self._index = np.concatenate(parts)

    def measure(self, group: int) -> tuple[int, bool]:
        """A group's pixels before they are merged, and whether its counts are small and whole."""
        entries = self._index[self._index[:, 0] == group]
        return int(entries[:, 2].sum()), bool((entries[:, 3] < 2).all())

    def stripes(self, group: int) -> Iterator[Iterator[Pixels]]:
        entries = self._index[self._index[:, 0] == group]
        return (
            map(self._read, entries[entries[:, 1] == n].tolist()) for n in np.unique(entries[:, 1])
        )

    def _read(self, entry: list[int]) -> Pixels:
        *_, kind, first, step_bytes, steps, counts, start, file = entry
        data = np.empty(steps + counts, np.uint8)
        self._files[file].read_ranges("data", np.array([[start, start + len(data), 0]]), data)
        keys = inflate(data[:steps], f"<u{step_bytes}").cumsum(dtype=np.int64)
        keys += first
        return keys, inflate(data[steps:], _COUNTS[kind])
