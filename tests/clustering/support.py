"""Cells in memory, and their tree, without the cost of a whole run."""

from dataclasses import dataclass, replace
from functools import cached_property

import h5py
import numpy as np

from scuddo._compute.parallel import single_threaded
from scuddo._genome.maps import Layout
from scuddo._settings import parse_settings
from scuddo.clustering.best import best_partition
from scuddo.clustering.refit import refit_columns
from scuddo.clustering.tree.folds import FoldFeatures
from scuddo.clustering.tree.groups import Tree
from scuddo.embedding.refined.method import embed_contacts
from scuddo.outputs.formats.tsv import read_table
from scuddo.simulation.design import design
from scuddo.simulation.settings import Simulation
from scuddo.simulation.tissue import Tissue
from scuddo.stages._covariates import design_matrix
from scuddo.stages.cluster import remove_covariates, tree_cells
from scuddo.store.contacts import Contacts, aggregate
from scuddo.store.manifest import Manifest

SETTINGS = parse_settings({"method": "refined", "threads": 1})
DOUBLET = "doublet"
# The shares of some types at each place from 0 to 1. A path passes through four in turn.
SHAPES = {
    "one type": lambda place: [1],
    "line": lambda place: [place, 0, 1 - place],
    "arch": lambda place: SHAPES["ring"](0.6 * place),
    "ring": lambda place: (1 + np.cos(2 * np.pi * (place - np.arange(3) / 3))) / 3,
    "path": lambda place: (1 - np.abs(3 * place - np.arange(4))).clip(0),
}


@dataclass(frozen=True)
class Sample:
    """Each cell's `CellContacts`, and its label."""

    layout: Layout
    cells: list
    labels: np.ndarray

    @property
    def depth(self):
        pixels = (cell.pixels for cell in self.cells)
        return np.array([each["count"] @ (each["row"] != each["col"]) for each in pixels], float)

    def take(self, rows):
        return Sample(self.layout, [self.cells[row] for row in rows], self.labels[rows])

    def cut(self, label, count, rng):
        """With only `count` cells of one label."""
        members = self.labels == label
        return self.take(
            np.union1d(np.flatnonzero(~members), rng.choice(*members.nonzero(), count, False))
        )

    def _mixed(self, rows, depths, rng):
        """One cell from about so many off-diagonal contacts of each of `rows`."""
        parts = []
        for row, depth in zip(rows, depths, strict=True):
            cell, whole = self.cells[row], self.take([row]).depth[0]
            counts = rng.binomial(cell.pixels["count"].astype(int), min(depth / whole, 1))
            chromosomes = np.repeat(np.arange(len(cell.lengths)), cell.lengths)
            parts.append((chromosomes, cell.pixels["row"], cell.pixels["col"], counts))
        return aggregate(self.layout, *map(np.concatenate, zip(*parts, strict=True)))

    def thinned(self, depths, rng):
        depths = np.broadcast_to(depths, len(self.cells))
        cells = [self._mixed([row], [depth], rng) for row, depth in enumerate(depths)]
        return replace(self, cells=cells)

    def with_cycle(self, phases, rng, replication=2):
        """The cells at these `phases` (0 to 1) of a strong cell cycle, and the same without it.

        Near contacts rise fourfold during the cycle, those at 2 to 12 Mb peak at mitosis, and a
        replicated locus has `replication` times the contacts. Both samples are equally deep.
        """
        first_bins = np.cumsum((0, *self.layout.bins))
        replicated_at = np.repeat(rng.uniform(0.3, 0.8, first_bins[-1]), 3)
        cycling, resting = [], []
        for cell, phase in zip(self.cells, phases, strict=True):
            chromosomes = np.repeat(np.arange(len(cell.lengths)), cell.lengths)
            row, col, counts = (cell.pixels[name].astype(int) for name in ("row", "col", "count"))
            distance = (col - row) * self.layout.resolution
            mitotic = 2 ** np.cos(2 * np.pi * phase)
            weights = np.select([distance < 2e6, distance < 12e6], [4**phase, mitotic], 1)
            for end in (row, col):
                weights = weights * replication ** (
                    0.5 * (phase > replicated_at[first_bins[chromosomes] + end])
                )
            weights /= np.average(weights[row != col], weights=counts[row != col])
            for cells, chance in ((cycling, (weights / 4).clip(max=1)), (resting, 1 / 4)):
                kept = rng.binomial(counts, chance)
                cells.append(aggregate(self.layout, chromosomes, row, col, kept))
        return replace(self, cells=cycling), replace(self, cells=resting)

    def with_doublets(self, count, rng):
        """Pairs of cells of two types give way to their mixture, as deep as some single cell."""
        free, depth, mixed = list(rng.permutation(len(self.cells))), self.depth, []
        for _ in range(count):
            first = free.pop()
            second = next(row for row in free if self.labels[row] != self.labels[first])
            free.remove(second)
            half = min(rng.choice(depth) / 2, depth[first], depth[second])
            mixed.append(self._mixed([first, second], [half, half], rng))
        rest = self.take(free)
        return Sample(self.layout, rest.cells + mixed, np.append(rest.labels, [DOUBLET] * count))

    @cached_property
    def _pseudobulks(self):
        """For each label, its pixels' chromosomes, rows and columns, and their running total."""
        found = {}
        for label in np.unique(self.labels):
            rows = np.flatnonzero(self.labels == label)
            total = self._mixed(rows, [np.inf] * len(rows), np.random.default_rng(0))
            chromosomes = np.repeat(np.arange(len(total.lengths)), total.lengths)
            counts = total.pixels["count"].cumsum(dtype=float)
            found[label] = chromosomes, total.pixels["row"], total.pixels["col"], counts
        return found

    def gradient(self, shape, labels, count, rng, depth=30_000, depth_spread=0.3):
        """Cells without a gap, drawn from mixtures of the pseudobulks of these `labels`."""
        places, cells = rng.random(count), []
        for place in places:
            contacts = depth * rng.lognormal(0, depth_spread) * np.array(SHAPES[shape](place))
            parts = []
            for label, drawn in zip(labels, rng.poisson(contacts), strict=False):
                *pixels, totals = self._pseudobulks[label]
                hit = np.searchsorted(totals, np.sort(rng.random(drawn)) * totals[-1])
                parts.append([*(each[hit] for each in pixels), np.ones(drawn)])
            cells.append(aggregate(self.layout, *map(np.concatenate, zip(*parts, strict=True))))
        return Sample(self.layout, cells, places)

    def fused(self):
        lengths = np.array([cell.lengths for cell in self.cells])
        pixels = np.concatenate([cell.pixels for cell in self.cells])
        return embed_contacts(Contacts(self.layout, lengths, pixels), SETTINGS)

    def tree(self):
        return tree_of(self.fused())


def tree_of(fused, covariates=None):
    rows = np.arange(len(fused.depth))
    return grown(tree_cells(fused.features, rows, fused.depth, None, SETTINGS, covariates))


def covariates_of(fused, names, **columns):
    """The design matrix of `--covariates names`, where the user's metadata has these `columns`."""
    cells = [str(row) for row in range(len(fused.depth))]
    texts = {name: [str(value) for value in values] for name, values in columns.items()}
    manifest, settings = (
        Manifest(cells, texts, None, None, [], None),
        parse_settings({"covariates": names}),
    )
    return design_matrix(manifest, cells, fused.features.cycle_shares, settings)


def without_k(fused, covariates=None):
    """The tree of these cells, and the groups that a run without k gives them."""
    tree, features = tree_of(fused, covariates), fused.features
    with single_threaded():
        if covariates is not None:
            given = fused.coordinates, features, covariates, fused.depth, SETTINGS
            features = remove_covariates(*given)[1]
        columns = refit_columns(features, fused.depth, SETTINGS)
        return tree, best_partition(tree, columns, None, None, 0).groups


def grown(cells, most=None, threads=1):
    with single_threaded():
        return Tree(cells, most, 0, threads)


def real(folder):
    """The cells of a `.scool` that pass the refined method's QC."""
    sheet = read_table(folder / "cells.tsv")
    with h5py.File(folder / "cells.scool") as file:
        names, sizes = file["chroms/name"][:].astype(str).tolist(), file["chroms/length"][:]
        layout = Layout(tuple(names), tuple(sizes.tolist()), 10**6)
        chromosome, bins, cells = file["bins/chrom"][:], file["bins/start"][:] // 10**6, []
        for name in sheet["cell"]:
            one, two, counts = (
                file[f"cells/{name}/pixels/{key}"][:] for key in ("bin1_id", "bin2_id", "count")
            )
            cells.append(aggregate(layout, chromosome[one], bins[one], bins[two], counts))
    sample = Sample(layout, cells, np.array(sheet["label"]))
    return sample.take(np.flatnonzero(sample.depth >= 300))


def simulated(**options):
    """Cells as `scuddo.simulate` draws them with these options."""
    wanted = Simulation(**options)
    plan, rng, cells = design(wanted), np.random.default_rng([wanted.seed, 2]), []
    tissue = Tissue(
        plan.layout,
        wanted.types,
        wanted.difference,
        wanted.batches,
        wanted.batch_effect,
        wanted.seed,
        wanted.families,
        wanted.family_difference,
    )
    for cell, batch in enumerate(plan.batches):
        parts = [tissue.cell(rng, k, batch, n, wanted.noise, 0) for k, n in plan.parts(cell)]
        columns = [np.concatenate(each) for each in zip(*parts, strict=True)]
        cells.append(aggregate(plan.layout, *columns, np.ones(len(columns[0]))))
    return Sample(plan.layout, cells, np.where(plan.partners < 0, plan.kinds.astype(str), DOUBLET))


def cloud(places, seed=0, depth=None, batches=None):
    """Cells whose four folds each show `places` (cells, few), in noise of 1 over all folds."""
    rng, cells = np.random.default_rng(seed), len(places)
    folds = rng.normal(size=(4, cells, places.shape[1] + 40)).astype(np.float32)
    folds[:, :, : places.shape[1]] += places / 2
    depth = np.exp(rng.normal(9, 0.5, cells)) if depth is None else depth
    rows = np.arange(cells)
    return FoldFeatures(lambda n, fold: folds[fold, n], 0, rows, depth, np.ones(cells), batches)


def jaccard(wanted, labels):
    """That of the group which is most like the mask `wanted`."""
    return max(np.sum(wanted & (labels == n)) / np.sum(wanted | (labels == n)) for n in set(labels))
