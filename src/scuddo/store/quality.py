"""What QC found, in memory and as `qc.npz`."""

from dataclasses import dataclass
from pathlib import Path

from scuddo._maps import Array, Layout
from scuddo.store.records import load_fields, save_fields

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
    return save_fields(path, "qc", vars(quality) | {"layout": quality.layout.as_dict()})


def load_quality(path: Path) -> Quality:
    content = load_fields(path, "qc")
    content["layout"] = Layout.from_dict(content["layout"])
    return Quality(**content)
