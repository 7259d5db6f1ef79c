"""What QC found, in memory and as `qc.npz`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from scuddo.io.store import Stored, save
from scuddo.method.maps import Array, Layout

COUNTS = ("all_contacts", "cis_contacts", "used_contacts", "off_diagonal_contacts")


@dataclass(frozen=True)
class Quality:
    """`cells`, `reasons` ("" for a pass) and the four counts have an entry per input cell.

    `layout` holds the chromosomes in use. `order` lists the kept cells, as indices into `cells`,
    in the order of all later arrays; its first `landmarks` are embedded exactly. `twins` gives,
    for each kept cell, the first position in `order` with the same contacts.
    """

    layout: Layout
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

    @property
    def kept(self) -> list[str]:
        return [self.cells[row] for row in self.order]


def save_quality(path: Path, quality: Quality) -> Path:
    arrays = {name: v for name, v in vars(quality).items() if isinstance(v, np.ndarray)}
    meta = {name: v for name, v in vars(quality).items() if name not in arrays}
    return save(path, "qc", meta | {"layout": quality.layout.as_dict()}, arrays)


def load_quality(path: Path) -> Quality:
    stored = Stored(path, "qc")
    meta: dict[str, Any] = stored.meta | stored.arrays()
    meta["layout"] = Layout.from_dict(meta["layout"])
    return Quality(**meta)
