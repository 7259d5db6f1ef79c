"""Everything that the report is made from, and which cells its plots show."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from scuddo._genome.maps import Array, Layout
from scuddo._settings import Settings
from scuddo.outputs.formats.rows import read_rows
from scuddo.outputs.run_files import RunFiles
from scuddo.store.clusters import Clusters
from scuddo.store.profiles import Model
from scuddo.store.quality import Quality, load_quality

if TYPE_CHECKING:
    from scuddo.analyses.base import Analysis

_Row = TypeVar("_Row", bound=tuple[Any, ...])

MOST_POINTS = 3000
# A subsample keeps this many cells of each cluster, so that a rare one stays in view.
_FEWEST_PER_CLUSTER = 30


@dataclass(frozen=True)
class Findings:
    """The results of a run.

    Attributes
    ----------
    cells
        The columns of `cells.tsv`.
    evidence
        The columns of `k_selection.tsv`, as text.
    models
        The model of each analysis that has one, by the name of the analysis.
    run
        Any result file, by its base name.
    """

    metrics: dict[str, Any]
    settings: Settings
    cells: dict[str, list[Any]]
    evidence: dict[str, list[str]]
    clusters: Clusters
    analyses: Sequence[type["Analysis"]]
    models: dict[str, Model]
    run: RunFiles

    @cached_property
    def quality(self) -> Quality:
        return load_quality(self.run["qc.npz"])

    @property
    def layout(self) -> Layout:
        """The chromosomes in use, at the run's resolution."""
        return self.quality.layout

    @property
    def group_column(self) -> str | None:
        """The column of the user's groups, if these are described in place of the clusters."""
        column: str | None = self.metrics["description"]["group_column"]
        return column

    @property
    def group_noun(self) -> str:
        """What the report calls one of the described groups."""
        return "group" if self.group_column else "cluster"

    def rows(self, file: str, kind: type[_Row]) -> list[_Row]:
        """The rows of the table with this base name, or none if the run did not write it."""
        if file not in self._tables:
            self._tables[file] = read_rows(self.run[file], kind) if file in self.run else []
        return self._tables[file]

    @cached_property
    def _tables(self) -> dict[str, list[Any]]:
        return {}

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

    @property
    def user_groups(self) -> Array:
        """The kept cells' texts in `group_column`, which is renamed if it has a name of ours."""
        name = str(self.group_column)
        is_renamed = name in self.run.column_types and f"input_{name}" in self.cells
        return self.of_kept(f"input_{name}" if is_renamed else name).astype(str)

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
