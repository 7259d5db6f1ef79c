"""Any cells' contacts, read from the ingested chunks without loading the rest."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scuddo.io.contacts import Contacts
from scuddo.io.store import Stored
from scuddo.method.maps import PIXEL, Array, Layout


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
