"""The kept cells of a study, by group, sample and condition."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix

from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array
from scuddo.analyses.conditions.design import GroupDesign, read_design
from scuddo.analyses.replicates.sample_sums import indicator
from scuddo.biology.levels import Level
from scuddo.biology.study import Study


class Cohort:
    """The design of the kept cells, within each described group.

    Attributes
    ----------
    design
        A cell that is in no group is in no sample.
    member
        (cells,): each cell's group, or -1 if it takes no part in the comparison.
    unassigned
        How many cells of the groups lack a sample or a condition.
    classes, sample_class
        The conditions that get a map and a colour, and each sample's index among them.
    """

    def __init__(self, study: Study) -> None:
        self.labels, group = study.main.labels, study.main.member
        row_of = {cell: row for row, cell in enumerate(study.manifest.cells)}
        rows = np.array([row_of[cell] for cell in study.clusters.cells])
        self.design = read_design(study.manifest.columns, study.settings).take(rows)
        self.unassigned = int(((group >= 0) & (self.design.sample < 0)).sum())
        self.design.sample[group < 0] = -1
        self.member = np.where(self.design.sample >= 0, group, -1)
        self.classes, self.sample_class = self.design.classes()
        self.cell_class = np.r_[self.sample_class, -1][self.design.sample]

    @cached_property
    def models(self) -> list[GroupDesign]:
        """The model of each group."""
        return [self.design.take(self.member == n).model() for n in range(len(self.labels))]

    @cached_property
    def cells(self) -> Array:
        """The number of cells (samples, groups)."""
        cells = np.zeros((len(self.design), len(self.labels)), int)
        is_used = self.member >= 0
        np.add.at(cells, (self.design.sample[is_used], self.member[is_used]), 1)
        return cells

    def groups_in(self, places: Array) -> Iterator[tuple[int, Array]]:
        """Return each group that some of these cells belong to, with a mask of those."""
        member = self.member[places]
        return ((group, member == group) for group in np.unique(member[member >= 0]).tolist())

    def sample_cells(self, group: int) -> csr_matrix:
        """Return which cells each of a group's samples has: (samples of its model, cells)."""
        row = np.where(self.member == group, self.design.sample, len(self.design))
        return indicator(row, len(self.design) + 1)[self.models[group].samples]

    @cached_property
    def map_pairs(self) -> list[tuple[int, int]]:
        """The group and the class of each map."""
        pairs = np.column_stack([self.member, self.cell_class])[self.member >= 0]
        return [(group, condition) for group, condition in np.unique(pairs, axis=0).tolist()]

    @cached_property
    def map_level(self) -> Level:
        """The cells of each of the `map_pairs`."""
        # The last row and the last column are for cells that take no part.
        number = np.full((len(self.labels) + 1, len(self.classes) + 1), -1)
        for index, pair in enumerate(self.map_pairs):
            number[pair] = index
        member = number[self.member, self.cell_class]
        titles = [f"{str(self.labels[g])[:30]}_{self.classes[c]}" for g, c in self.map_pairs]
        held_out, parent = np.tile(member, (FOLDS, 1)), np.zeros(len(titles))
        return Level("condition", titles, member, held_out, parent, "conditions/maps")
