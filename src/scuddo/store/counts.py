"""The `counts_*.npz` of all chunks, as one table with a row for each stored cell."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scuddo._genome.maps import Array, Layout
from scuddo.store.records import Stored


class Counts:
    """The columns of all files, joined. It also reads the few that `contacts_*.npz` have."""

    def __init__(self, paths: Sequence[Path], kind: str = "counts") -> None:
        self.files = sorted((Stored(path, kind) for path in paths), key=lambda f: f.meta["name"])
        self.stored = Layout.from_dict(self.files[0].meta["layout"])
        sizes = [len(file["numbers"]) for file in self.files]
        self._firsts = np.cumsum([0, *sizes[:-1]])
        # Where each cell is stored.
        self.chunk = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
        self.row = (np.arange(sum(sizes)) - self._firsts[self.chunk]).astype(np.int32)

    def __getitem__(self, name: str) -> Array:
        return np.concatenate([file[name] for file in self.files])

    def row_of(self, chunk: Array, row: Array) -> Array:
        """The rows in this table of cells that are at these rows of these chunks."""
        rows: Array = self._firsts[chunk] + row
        return rows

    @property
    def barcodes(self) -> list[str]:
        texts = (file["barcodes"].tobytes().decode() for file in self.files)
        return [name for text in texts if text for name in text.split("\n")]

    @property
    def candidates(self) -> Array:
        """The cells that `by_chromosome` and `digests` have a row for, in order."""
        pairs = zip(self.files, self._firsts, strict=True)
        return np.concatenate([file["candidates"] + first for file, first in pairs])

    @property
    def coverage(self) -> Array:
        """The contacts (bins,) of all cells, by the genome-wide bin of their first end."""
        return np.asarray(sum(file["coverage"] for file in self.files))

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(note for file in self.files for note in file.meta["notes"]))

    @property
    def skipped(self) -> dict[str, float]:
        """The contacts that were left out while reading, by reason."""
        total: Counter[str] = Counter()
        for file in self.files:
            total.update(file.meta["skipped"])
        return dict(sorted(total.items()))
