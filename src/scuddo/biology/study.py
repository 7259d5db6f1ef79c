"""The kept cells and their groups, which every task after clustering starts from."""

from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

import numpy as np

from scuddo._genome.folds import fold_of
from scuddo._genome.maps import Array
from scuddo._messages.wording import counted, natural_key
from scuddo._settings import parse_settings
from scuddo.biology.intervals import GeneFinder
from scuddo.biology.levels import Level, cluster_levels, user_level
from scuddo.biology.moments import depth_scales
from scuddo.store.annotation import load_annotation
from scuddo.store.clusters import load_clusters
from scuddo.store.manifest import MISSING, check_groups, load_manifest
from scuddo.store.quality import load_quality


class Study:
    """The kept cells with their groups. Every array of cells is in QC's order.

    Parameters
    ----------
    files
        Among them are `qc.npz`, `clusters.npz`, `manifest.json` and any `annotation.npz`.

    Attributes
    ----------
    levels
        The clusters, subclusters and states, or else the user's groups alone.
    settings
        The settings that are declared for the describe stage.
    depth
        Each cell's off-diagonal contacts.
    scales
        Each cell's weight in a test, which is under 1 if it is deeper than its group's median.
    """

    def __init__(self, files: Iterable[Path]) -> None:
        paths = {path.name: path for path in files}
        self.quality = load_quality(paths["qc.npz"])
        self.clusters = load_clusters(paths["clusters.npz"])
        if self.clusters.cells != self.quality.kept:
            raise ValueError("the QC file and the clusters come from different runs")
        self.annotation = load_annotation(paths.get("annotation.npz"))
        self.manifest = load_manifest(paths["manifest.json"])
        self.settings = parse_settings(self.manifest.settings).for_stage("describe")
        self.group_column = self.manifest.group_column
        self.levels = cluster_levels(self.clusters)
        self.warnings: list[str] = []
        if self.group_column is not None:
            groups = self.column(self.group_column)
            check_groups(groups, self.group_column)
            names = sorted({name for name in groups if name is not None})
            given = user_level(self.clusters, groups, sorted(names, key=natural_key))
            self.levels = [given.level]
            if given.deviating:
                self.warnings.append(
                    f"The groups of '{self.group_column}' match scuddo's {given.follows}s in all "
                    f"but {counted(given.deviating, 'cell')}, so they may come from the contacts "
                    "that are tested. The cells that match are tested with held-out labels, and "
                    "the others as given. If those were moved by eye, q-values may be too small."
                )
        self.depth = self.quality.off_diagonal_contacts[self.quality.order]
        self.scales = depth_scales(self.depth, self.main.member)

    @property
    def main(self) -> Level:
        """The groups that are described: the user's, or else the clusters."""
        return self.levels[0]

    @property
    def level_by_prefix(self) -> dict[str, Level]:
        """The level behind each set of tables, by the prefix of their file names."""
        if self.group_column:
            return {"": self.main}
        subclusters = [level for level in self.levels if level.kind != "state"][-1]
        return {"": self.main, "subcluster_": subclusters, "state_": self.levels[-1]}

    @property
    def compared_levels(self) -> list[Level]:
        """The levels that have two or more groups."""
        return [level for level in self.levels if len(level) > 1]

    def column(self, name: str) -> list[str | None]:
        """One of the user's columns for the kept cells, with None for a missing value."""
        by_cell = dict(zip(self.manifest.cells, self.manifest.columns[name], strict=True))
        return [None if by_cell[cell] in MISSING else by_cell[cell] for cell in self.clusters.cells]

    def contacts(self, level: Level) -> Array:
        """Each group's contacts (groups,) within the chromosomes in use."""
        used = self.quality.used_contacts[self.quality.order]
        return np.bincount(level.member + 1, used, len(level) + 1)[1:]

    def fold_of(self, chromosome: Array, position: Array) -> Array:
        """The fold of each position, given its chromosome's index and its base pair."""
        fold = np.zeros(len(position), np.int64)
        for index in np.unique(chromosome).tolist():
            on_it = chromosome == index
            fold[on_it] = fold_of(
                self.quality.stored.sizes, index, position[on_it], self.clusters.fold_cuts
            )
        return fold

    @cached_property
    def output_rows(self) -> Array:
        """Each cell's row in the AnnData, which has the kept cells in the order of the input."""
        row_of = {cell: row for row, cell in enumerate(self.manifest.cells)}
        return np.argsort(np.argsort([row_of[cell] for cell in self.clusters.cells]))

    @cached_property
    def genes_in(self) -> GeneFinder:
        """A function from a chromosome's name, a start and an end to the genes there."""
        return GeneFinder(self.annotation.genes)
