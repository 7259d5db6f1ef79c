"""The result of quality control, in memory and as `qc.npz`."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from scuddo._genome.maps import Array, Layout
from scuddo.store.kept import KeptCells
from scuddo.store.records import load_fields, save_fields

if TYPE_CHECKING:
    from scuddo.store.contacts import Chunk

COUNTS = ("all_contacts", "cis_contacts", "used_contacts", "off_diagonal_contacts")


@dataclass(frozen=True)
class Quality:
    """`cells`, `reasons` ("" for a pass) and the counts have an entry per input cell.

    So have `chunk` and `row`, which say where it is stored, and `entries`, its entry in the
    listing. `libraries` names the entries that are tables of many cells. Empty droplets are no
    input cells: `barcodes` counts them, and `ranks` (2, n) samples the depth by barcode rank.

    `layout` holds the chromosomes in use, and `stored` the same at the stored bin size. `order`
    lists the kept cells, as indices into `cells`, in the order of all later arrays; its first
    `landmarks` are embedded exactly. `twins` gives, for each kept cell, the first position in
    `order` with the same contacts. `ambient_score` and `ambient` are for the kept cells too, and
    `warnings` are those that put the results in doubt.
    """

    layout: Layout
    stored: Layout
    cells: list[str]
    reasons: list[str]
    thresholds: dict[str, float]
    landmarks: int
    skipped: dict[str, float]
    notes: list[str]
    all_contacts: Array
    cis_contacts: Array
    used_contacts: Array
    off_diagonal_contacts: Array
    order: Array
    twins: Array
    chunks: list[str]
    chunk: Array
    row: Array
    entries: Array
    libraries: dict[str, str]
    barcodes: dict[str, Any]
    ranks: Array
    shape: dict[str, int]
    readings: list[str] = field(default_factory=list)  # how the list of cells was read
    fold_cuts: list[int] | None = None  # where the folds meet, if not the default; `choose_cuts`
    ambient_score: Array = field(default_factory=lambda: np.zeros(0))
    ambient: Array = field(default_factory=lambda: np.zeros(0, bool))
    warnings: list[str] = field(default_factory=list)

    @property
    def trans_contacts(self) -> Array:
        between: Array = self.all_contacts - self.cis_contacts
        return between

    @property
    def kept_cells(self) -> KeptCells:
        where = (self.chunks, self.chunk[self.order], self.row[self.order])
        return KeptCells(
            self.layout, self.stored, self.landmarks, self.shape, *where, self.fold_cuts
        )

    def in_chunk(self, chunk: "Chunk") -> tuple[Array, Array]:
        """The positions in `order` of a chunk's kept cells, and their rows in the chunk."""
        return self.kept_cells.in_chunk(chunk)

    @property
    def kept(self) -> list[str]:
        return [self.cells[row] for row in self.order]


_LAYOUTS = ("layout", "stored")


def save_quality(path: Path, quality: Quality) -> Path:
    layouts = {name: getattr(quality, name).as_dict() for name in _LAYOUTS}
    return save_fields(path, "qc", vars(quality) | layouts)


def load_quality(path: Path) -> Quality:
    content = load_fields(path, "qc")
    content |= {name: Layout.from_dict(content[name]) for name in _LAYOUTS}
    return Quality(**content)
