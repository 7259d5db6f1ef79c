"""One chromosome's imputed maps, on their way to `imputed.scool`.

`imputed_CCC.values` has, cell after cell, the values and then the cell's own contacts.
`imputed_CCC.npz` says where each cell starts, which pixels the values are of, and how well the
imputation did on held-out contacts.
"""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from scuddo._genome.maps import Array, Layout
from scuddo.store.atomic import atomic
from scuddo.store.records import Stored, save

# A contact's position among the pixels, and its count.
CONTACT = np.dtype([("at", "<u4"), ("count", "<f4")])
VALUE_BYTES = 2


def rounded(values: Array) -> Array:
    """The upper halves of float32 values (bfloat16), which are within 0.4% of them."""
    halves: Array = ((values.view(np.uint32) + np.uint32(2**15)) >> np.uint32(16)).astype("<u2")
    return halves


def save_imputed(
    stem: Path,
    meta: Mapping[str, Any],
    arrays: Mapping[str, Array],
    cells: Iterable[tuple[int, Array, Array]],
) -> None:
    """`cells` has each one's position in QC's order, its `rounded` values and its `CONTACT`s."""
    index = []
    with atomic(stem.with_suffix(".values")) as temporary, temporary.open("wb") as file:
        for place, values, contacts in cells:
            index.append((place, file.tell(), len(values), len(contacts)))
            file.write(values.data)
            file.write(contacts.view(np.uint8).data)
    save(stem.with_suffix(".npz"), "imputed", meta, {"index": np.array(sorted(index)), **arrays})


class ImputedChromosome:
    """What `save_imputed` wrote. `places` are its cells, which rise."""

    def __init__(self, path: Path) -> None:
        self.stored = Stored(path, "imputed")
        self.layout = Layout.from_dict(self.stored.meta["layout"])
        self._index, self._values = self.stored["index"], path.with_suffix(".values")
        self.places = self._index[:, 0]

    @property
    def pixels(self) -> int:
        return int(self._index[0, 2])

    def imputed(self, cell: int) -> Array:
        """float32 (pixels,), of the cell at `places[cell]`."""
        halves = np.fromfile(self._values, "<u2", self.pixels, offset=self._index[cell, 1])
        values: Array = (halves.astype(np.uint32) << np.uint32(16)).view(np.float32)
        return values

    def raw(self, cell: int) -> Array:
        """Its contacts on the same pixels."""
        _, start, pixels, count = self._index[cell]
        contacts = np.fromfile(self._values, CONTACT, count, offset=start + VALUE_BYTES * pixels)
        values = np.zeros(pixels, np.float32)
        values[contacts["at"]] = contacts["count"]
        return values
