"""The partial sums that each chunk of contacts gives, so that no later task needs the chunk."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from scuddo._genome.maps import Array, Pixels
from scuddo.store.deflate import deflate, inflate
from scuddo.store.records import Stored, save

_COUNTS = (np.uint8, np.uint32, np.float64)


def squeezed(values: Array) -> Array:
    return np.frombuffer(deflate(values), np.uint8)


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
    index = np.array([[*each[:6], len(each.steps), len(each.counts)] for each in pieces], np.int64)
    data = np.frombuffer(b"".join(each.steps + each.counts for each in pieces), np.uint8)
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


def sparse_fields(name: str, sums: Array) -> dict[str, Array]:
    """Sums (..., 4), of which only those that any cell added to are stored."""
    flat = sums.reshape(-1, sums.shape[-1])
    held = flat[:, -1] > 0
    return {f"{name}.held": np.packbits(held), f"{name}.sums": squeezed(flat[held].T)}


def add_sparse(stored: Stored, name: str, sums: Array) -> None:
    """Add what `sparse_fields` stored to `sums`."""
    flat = sums.reshape(-1, sums.shape[-1])
    held = np.flatnonzero(np.unpackbits(stored[f"{name}.held"]))
    flat[held] += inflate(stored[f"{name}.sums"], np.float64).reshape(flat.shape[1], -1).T


def save_scores(
    path: Path, blocks: Sequence[tuple[Array, Mapping[str, Array]]], sums: Mapping[str, Array]
) -> None:
    """`blocks` are cells, as positions in QC's order, with their arrays."""
    arrays = {
        f"{name}_{n}": values
        for n, (places, fields) in enumerate(blocks)
        for name, values in {"places": places, **fields}.items()
    }
    save(path, "scores", {"blocks": len(blocks)}, arrays | dict(sums))


def score_fields(
    compartments: Array, insulation: Array, genes: csr_matrix | None
) -> dict[str, Array]:
    fields = {"compartments": squeezed(compartments.astype(np.float16))}
    fields["insulation"] = squeezed(insulation.astype(np.float16))
    if genes is not None:
        fields["lengths"] = np.diff(genes.indptr)
        fields["genes"] = squeezed(genes.indices.astype(np.int32))
        fields["values"] = squeezed(genes.data)
    return fields


class Scores(NamedTuple):
    """One block of cells in a `scores_*.npz`."""

    stored: Stored
    number: int

    def __call__(self, name: str) -> Array:
        return self.stored[f"{name}_{self.number}"]

    def matrix(self, name: str) -> Array:
        """`compartments` or `insulation`: float32 (cells, bins)."""
        # NumPy converts one at a time, which takes several times as long as looking them up.
        floats = np.arange(2**16, dtype=np.uint16).view(np.float16).astype(np.float32)
        return floats[inflate(self(name), np.uint16)].reshape(len(self("places")), -1)

    def genes(self) -> tuple[Array, Array]:
        """The columns and values of rows that have `lengths`."""
        return inflate(self("genes"), np.int32), inflate(self("values"), np.float32)


def load_scores(paths: Iterable[Path]) -> list[Scores]:
    files = [Stored(path, "scores") for path in paths]
    return [Scores(file, n) for file in files for n in range(file.meta["blocks"])]
