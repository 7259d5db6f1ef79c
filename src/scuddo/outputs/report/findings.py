"""Everything that the report tells of, and which cells its plots show."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from scuddo._genome.maps import Array
from scuddo._settings import Settings
from scuddo.outputs.run_files import RunFiles
from scuddo.store.clusters import Clusters
from scuddo.store.profiles import Profiles
from scuddo.store.rows import RegionRow

MOST_POINTS = 3000
# A subsample keeps this many cells of each cluster, so that a rare one stays in view.
_FEWEST_PER_CLUSTER = 30


@dataclass(frozen=True)
class Findings:
    """`cells` is `cells.tsv`, `evidence` is `k_selection.tsv` as text, and `run` has any file."""

    metrics: dict[str, Any]
    settings: Settings
    cells: dict[str, list[Any]]
    evidence: dict[str, list[str]]
    clusters: Clusters
    profiles: Profiles
    regions: list[RegionRow]
    run: RunFiles

    @property
    def k(self) -> int:
        """How many clusters hold cells."""
        return len(self.metrics["cluster_sizes"])

    @cached_property
    def _rows(self) -> list[int]:
        row_of = {cell: row for row, cell in enumerate(self.cells["cell"])}
        return [row_of[cell] for cell in self.clusters.cells]

    def of_kept(self, column: str) -> Array:
        """A column of `cells`, in the order of `clusters`."""
        values = self.cells[column]
        return np.array([values[row] for row in self._rows])

    @cached_property
    def confidence(self) -> Array:
        return self.of_kept(self.run.column("confidence")).astype(float)

    @cached_property
    def shown(self) -> Array:
        """The rows of `clusters` that scatter plots show: all, or a random subsample."""
        cluster = self.clusters.cluster
        if len(cluster) <= MOST_POINTS:
            return np.arange(len(cluster))
        order = np.random.default_rng(self.settings.seed).permutation(len(cluster))
        least = min(_FEWEST_PER_CLUSTER, MOST_POINTS // self.k)
        wanted = np.zeros(len(cluster), bool)
        for number in range(1, self.k + 1):
            wanted[np.flatnonzero(cluster[order] == number)[:least]] = True
        return np.sort(order[np.argsort(~wanted, kind="stable")[:MOST_POINTS]])

    @property
    def subsample_note(self) -> str:
        """A sentence, or nothing if every cell is shown."""
        if len(self.shown) == len(self.clusters.cells):
            return ""
        return (
            f"Shown is a random subsample of {len(self.shown):,} of the "
            f"{len(self.clusters.cells):,} cells, with some from every cluster."
        )
