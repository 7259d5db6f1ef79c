"""The rows of `reference_types.tsv`."""

from typing import NamedTuple

import numpy as np

from scuddo._genome.maps import Array
from scuddo.biology.levels import Label, Level


class ReferenceRow(NamedTuple):
    """A row of `reference_types.tsv`. `reference_type` is empty for the cells without one."""

    cluster: Label
    reference_type: str
    cells: int
    fraction: float
    mean_confidence: float


def reference_rows(
    level: Level, types: list[str], assigned: Array, confidence: Array
) -> list[ReferenceRow]:
    """A row for each type in each group, the commonest first. -1 is `assigned` for none."""
    rows = []
    for group, label in enumerate(level.labels):
        is_member = level.member == group
        kinds, counts = np.unique(assigned[is_member], return_counts=True)
        for position in np.argsort(-counts, kind="stable"):
            kind, cells = int(kinds[position]), int(counts[position])
            rows.append(
                ReferenceRow(
                    cluster=label,
                    reference_type=types[kind] if kind >= 0 else "",
                    cells=cells,
                    fraction=float(cells / counts.sum()),
                    mean_confidence=float(confidence[is_member & (assigned == kind)].mean()),
                )
            )
    return rows
