"""What the report shows of the contacts themselves: the groups' maps, the decay, and one cell."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from scuddo._genome.maps import PIXEL, Array, Layout
from scuddo.analyses.base import Analysis, Description, PooledMap
from scuddo.analyses.cells import CellBlock
from scuddo.analyses.counts import Counts, PerCell, Summed
from scuddo.analyses.sums import Sums
from scuddo.biology.distances import contact_probability

if TYPE_CHECKING:
    from scuddo.outputs.report.charts import ReportPart
    from scuddo.outputs.report.findings import Findings

# The report draws the maps of this many groups, at no more than this many pixels a side.
DRAWN_GROUPS = 20
_DRAWN_SIDE = 256


class Maps(Analysis):
    """Keeps what the report draws, as that stage has no contacts.

    The model has the `maps` (groups, side, side) of one `chromosome`, as upper triangles with
    `factor` bins joined into one; the pixels of the cell of median depth there, as `example`; and
    each group's `decay` (groups, bands) at the `decay_distances`.
    """

    name = "maps"

    @cached_property
    def _example_cell(self) -> int:
        depth = self.study.depth
        return int(np.argsort(depth, kind="stable")[len(depth) // 2])

    def tally(self, cells: CellBlock) -> Counts:
        counts: dict[str, PerCell | Summed] = {"by_distance": PerCell(cells.by_distance)}
        if (is_example := cells.places == self._example_cell).any():
            example = cells.chunk.read(cells.rows[is_example], self.study.quality.layout)
            # Only this block has the cell, so these sums have a single term.
            counts["example_lengths"] = Summed(example.lengths[0])
            counts["example_pixels"] = Summed(example.pixels.view(np.uint64))
        return counts

    def pool_options(self) -> dict[str, Any]:
        return {"resolution": self.study.quality.layout.resolution}

    @staticmethod
    def pool(pooled: PooledMap) -> dict[str, Array]:
        return pooled.dense_maps(
            pooled.options["resolution"], _drawn_factor(pooled.pseudobulk.layout)
        )

    def describe(self, sums: Sums, out: Path, threads: int) -> Description:
        study, layout = self.study, self.study.quality.layout
        chromosome = self.analyses["markers"].model["telling_chromosome"]
        if chromosome is None:
            chromosome = int(np.argmax(layout.sizes))
        weighted = sums.per_cell("by_distance") * study.scales[:, None]
        distances, decay = contact_probability(weighted, study.main, study.quality.stored)
        pixels = sums.total("example_pixels").view(PIXEL)
        drawn = range(min(len(study.main), DRAWN_GROUPS))
        return Description(
            model={
                "chromosome": chromosome,
                "factor": _drawn_factor(layout),
                "maps": np.stack([sums.pooled(group, f"map_{chromosome}") for group in drawn]),
                "example_cell": study.clusters.cells[self._example_cell],
                "example": np.split(pixels, sums.total("example_lengths").cumsum())[chromosome],
                "decay_distances": distances,
                "decay": decay,
            }
        )

    @staticmethod
    def report(findings: "Findings") -> list["ReportPart"]:
        from scuddo.analyses.maps.example import example_cell
        from scuddo.analyses.maps.loci import marker_loci
        from scuddo.analyses.maps.report import decay_curves, pseudobulk_maps

        parts = (pseudobulk_maps, marker_loci, decay_curves, example_cell)
        return [make(findings) for make in parts]


def _drawn_factor(layout: Layout) -> int:
    """How many bins are joined into one pixel of a drawn map."""
    return -(-max(layout.bins) // _DRAWN_SIDE)
