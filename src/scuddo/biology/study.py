"""What every task after clustering works out alike from the run's small records."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path

import numpy as np

from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array
from scuddo._messages.errors import InputError
from scuddo._messages.wording import natural_key
from scuddo.biology import genes, markers, profiles
from scuddo.biology.levels import Level, cluster_levels, user_level
from scuddo.biology.markers import GroupMoments
from scuddo.store.annotation import Genes, load_annotation
from scuddo.store.clusters import load_clusters
from scuddo.store.manifest import load_manifest
from scuddo.store.quality import load_quality

_MOST_GROUPS = 500


class Study:
    """The kept cells, in QC's order, with their groups and the features that are tested."""

    def __init__(self, files: Iterable[Path]) -> None:
        """Among `files` are `qc.npz`, `clusters.npz`, `manifest.json` and any `annotation.npz`."""
        paths = {path.name: path for path in files}
        self.quality = load_quality(paths["qc.npz"])
        self.clusters = load_clusters(paths["clusters.npz"])
        if self.clusters.cells != self.quality.kept:
            raise ValueError("the QC file and the clusters come from different runs")
        self.annotation = load_annotation(paths.get("annotation.npz"))
        sheet = load_manifest(paths["manifest.json"])
        self.group_column, groups = sheet.group_column, sheet.groups()
        self.levels = cluster_levels(self.clusters)
        if groups is not None:
            by_cell = dict(zip(sheet.cells, groups, strict=True))
            groups = [by_cell[cell] for cell in self.clusters.cells]
            check_groups(groups, str(sheet.group_column))
            names = sorted({name for name in groups if name is not None})
            self.levels = [user_level(self.clusters, groups, sorted(names, key=natural_key))]
        self.depth = self.quality.off_diagonal_contacts[self.quality.order]
        self.scales = markers.depth_scales(self.depth, self.main.member)
        each = float(self.scales @ self.depth) / len(self.main)
        self.tiles = markers.tile_genome(self.quality.layout, each, sum(map(len, self.levels)))
        self.fine_edges = profiles.fine_edges(self.quality.stored)
        self.genes: Genes | None = None
        self.bodies: genes.GeneBodies | None = None
        if self.annotation.genes is not None:
            self.genes = genes.scorable_genes(self.annotation.genes, self.quality.stored)
            if len(self.genes):
                self.bodies = genes.gene_bodies(self.genes, self.quality.stored, self.fine_edges)

    @property
    def main(self) -> Level:
        return self.levels[0]

    @property
    def tables(self) -> dict[str, Level]:
        """The level behind each set of tables, by the prefix of their files."""
        if self.group_column:
            return {"": self.main}
        subclusters = [level for level in self.levels if level.kind != "state"][-1]
        return {"": self.main, "subcluster_": subclusters, "state_": self.levels[-1]}

    @property
    def compared(self) -> list[Level]:
        """The levels that have something to compare."""
        return [level for level in self.levels if len(level) > 1]

    @cached_property
    def contacts(self) -> Array:
        """(groups,): the contacts of the main groups within the chromosomes in use."""
        return self.pooled_contacts[: len(self.main)]

    @cached_property
    def pooled_contacts(self) -> Array:
        """The same for the groups of all levels, one level after another."""
        used = self.quality.used_contacts[self.quality.order]
        return np.hstack([np.bincount(n.member + 1, used, len(n) + 1)[1:] for n in self.levels])

    @cached_property
    def typical(self) -> int:
        """The cell of median depth."""
        return int(np.argsort(self.depth, kind="stable")[len(self.depth) // 2])

    def empty_moments(self) -> Iterator[tuple[Level, str, GroupMoments]]:
        """Empty sums of `tiles` and `genes`, for each level that is compared."""
        for level in self.compared:
            yield level, "tiles", GroupMoments(len(level), self.tiles.stratum, self.tiles.strata)
            if self.bodies:
                kinds = self.bodies.shapes.shape[1]
                stratum = self.bodies.fold * kinds + self.bodies.kind
                yield level, "genes", GroupMoments(len(level), stratum, FOLDS * kinds)


def check_groups(groups: list[str | None], column: str) -> None:
    count = len(set(groups) - {None})
    if not 0 < count <= _MOST_GROUPS:
        raise InputError(
            f"The column '{column}' puts the kept cells in {count:,} groups, and 1 to "
            f"{_MOST_GROUPS} can be described. Give --group-column a column of cell types."
        )
