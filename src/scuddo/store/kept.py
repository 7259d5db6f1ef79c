"""`kept.npz`: the part of QC's result that imputation needs. It has no cell names."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from scuddo._genome.maps import Array, Layout
from scuddo.store.records import load_fields, save_fields

if TYPE_CHECKING:
    from scuddo.store.contacts import Chunk

_LAYOUTS = ("layout", "stored")


@dataclass(frozen=True)
class KeptCells:
    """`chunk` and `row` (kept cells,) say where each is stored, in QC's order.

    The other fields are those of `Quality`.
    """

    layout: Layout
    stored: Layout
    landmarks: int
    shape: dict[str, int]
    chunks: list[str]
    chunk: Array
    row: Array
    fold_cuts: list[int] | None = None

    def __len__(self) -> int:
        return len(self.row)

    def in_chunk(self, chunk: "Chunk") -> tuple[Array, Array]:
        """The positions in QC's order of a chunk's kept cells, and their rows in the chunk."""
        places = np.flatnonzero(self.chunk == self.chunks.index(chunk.name))
        return places, self.row[places]


def save_kept(path: Path, kept: KeptCells) -> Path:
    layouts = {name: getattr(kept, name).as_dict() for name in _LAYOUTS}
    return save_fields(path, "kept", vars(kept) | layouts)


def load_kept(path: Path) -> KeptCells:
    content = load_fields(path, "kept")
    content |= {name: Layout.from_dict(content[name]) for name in _LAYOUTS}
    return KeptCells(**content)
