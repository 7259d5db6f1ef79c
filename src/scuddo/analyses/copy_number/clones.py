"""Clones: groups of cells that differ in the copy number of an autosomal segment.

The cells are split in two again and again. Each cell's contacts are divided at random into halves
(count splitting). The first half proposes a split, and the second must show two separate groups
along the same score. The two sides must then differ by a called segment, which cells in and out of
S phase do not: replication makes waves of a few megabases, and no steps that stand out from them.
"""

from itertools import combinations

import numpy as np

from scuddo._genome.maps import Array
from scuddo.analyses.copy_number.calling import Baseline, call_segments
from scuddo.analyses.copy_number.coverage import Coverage, evenly_spaced, sex_chromosomes
from scuddo.analyses.copy_number.splitting import (
    SHORTEST_CHANGE,
    Halves,
    proposals,
    root_ratios,
    split_counts,
    two_groups,
)

# A clone has at least this many cells, and this share of the cells that are searched.
FEWEST_CELLS = 10
_LEAST_SHARE = 0.01
# Clones are searched for among this many cells, and the others are then assigned to them.
_SEARCHED_CELLS = 3000
# A split along the waves themselves, as between phases of the cycle, brings the longest of them up
# to the limit at which segments are called. A clone's segment must pass that limit by half again.
_STRENGTH = 1.5
# Halfway between no difference and the twofold one between the sexes.
_SEX_RATIO = 1.5


def find_clones(coverage: Coverage, cells: Array, bins: Array) -> tuple[Array, Array]:
    """Return each cell's clone, and its probable number of X chromosomes.

    Parameters
    ----------
    coverage
        The coverage of all cells.
    cells
        The cells in which clones are searched for. All cells are assigned.
    bins
        The bins to use, without masked bins or amplifications.

    Returns
    -------
    clone
        (cells,), from 0 and in order of size.
    x_copies
        (cells,): 1 or 2 in a clone whose cells fall into two groups by chrX alone, and else 0.
    """
    everyone = np.arange(len(coverage.depth))
    searched = evenly_spaced(cells, _SEARCHED_CELLS)
    fewest = max(FEWEST_CELLS, round(_LEAST_SHARE * len(searched)))
    autosomal = bins[~coverage.is_sex_linked[bins]]
    clone = np.zeros(len(everyone), int)
    if len(searched) < 2 * fewest or not len(autosomal):
        return clone, np.zeros_like(clone)
    halves = split_counts(coverage, searched, bins)

    leaves, pending = [], [np.arange(len(searched))]
    while pending:
        rows = pending.pop()
        side = _split(coverage, searched[rows], halves, rows, autosomal, fewest)
        if side is None:
            leaves.append(searched[rows])
        else:
            pending += [rows[side], rows[~side]]
    leaves, breakpoints = _merge_alike(coverage, leaves, autosomal)
    if len(leaves) > 1:
        clone = _assign(coverage, everyone, leaves, autosomal, breakpoints)
        sizes = np.bincount(clone[cells], minlength=len(leaves))
        clone = np.argsort(np.argsort(-sizes, kind="stable"))[clone]
    return clone, _split_by_sex(coverage, searched, halves, clone, bins, fewest)


def _split(
    coverage: Coverage, cells: Array, halves: Halves, rows: Array, bins: Array, fewest: int
) -> Array | None:
    """Return which of `cells` are on one side of a split that passes every test, if one does."""
    if len(cells) < 2 * fewest:
        return None
    counts = halves.counts[:, rows][:, :, ~halves.is_sex_linked]
    chromosome = halves.chromosome[~halves.is_sex_linked]
    for scores, noise, tried in proposals(counts, chromosome, fewest):
        side = two_groups(scores, noise, fewest, tried)
        if side is None:
            continue
        breakpoints = _breakpoints(coverage, cells[side], cells[~side], bins)
        if breakpoints is None:
            continue
        assigned = _assign(coverage, cells, [cells[~side], cells[side]], bins, breakpoints)
        if fewest <= assigned.sum() <= len(assigned) - fewest:
            return assigned.astype(bool)
    return None


def _breakpoints(coverage: Coverage, first: Array, second: Array, bins: Array) -> Array | None:
    """Return where in `bins` the segments between two sets start, if they differ as clones do."""
    smaller, larger = (coverage.pool(cells) for cells in sorted((first, second), key=len))
    segments = call_segments(coverage, smaller, Baseline.of_pools([larger]), bins)
    resolution = coverage.layout.resolution
    is_long = segments.lengths * resolution >= SHORTEST_CHANGE
    is_clear = (segments.call != 0) & (segments.strength(resolution) >= _STRENGTH)
    return segments.starts if (is_long & is_clear).any() else None


def _merge_alike(coverage: Coverage, leaves: list[Array], bins: Array) -> tuple[list[Array], Array]:
    """Return the leaves, with those joined that do not differ, and the breakpoints between them.

    An early split can cut through a clone that lies between two others.
    """
    breakpoints = np.zeros(1, int)
    for first, second in combinations(range(len(leaves)), 2):
        between = _breakpoints(coverage, leaves[first], leaves[second], bins)
        if between is None:
            others = [leaf for n, leaf in enumerate(leaves) if n not in (first, second)]
            joined = np.union1d(leaves[first], leaves[second])
            return _merge_alike(coverage, [*others, joined], bins)
        breakpoints = np.union1d(breakpoints, between)
    return leaves, breakpoints


def _assign(
    coverage: Coverage, cells: Array, groups: list[Array], bins: Array, starts: Array
) -> Array:
    """Return the likeliest of `groups` for each of `cells`, by its coverage of the segments.

    This is linear discriminant analysis, with each cell's own noise of counting added to the
    covariance. The covariance takes out what moves many segments together, such as replication.
    """
    from sklearn.covariance import oas

    def root_shares(cells: Array) -> tuple[Array, Array]:
        contacts = coverage.sums(cells, bins, starts) * coverage.depth[cells, None] / 2
        totals = contacts.sum(axis=1, keepdims=True).clip(1)
        return np.sqrt(contacts / totals), 1 / (4 * totals)

    shares, noise = zip(*map(root_shares, groups), strict=True)
    centers = np.array([np.median(values, axis=0) for values in shares])
    deviations = np.vstack(
        [values - center for values, center in zip(shares, centers, strict=True)]
    )
    limit = np.quantile(np.abs(deviations), 0.95, axis=0)
    covariance, _ = oas(deviations.clip(-limit, limit), assume_centered=True)
    variances, axes = np.linalg.eigh(covariance)
    variances = (variances - np.median(np.vstack(noise))).clip(0)
    log_priors = np.log([len(group) for group in groups])

    best = np.empty(len(cells), int)
    for block in np.array_split(np.arange(len(cells)), -(-len(cells) // _SEARCHED_CELLS)):
        values, counting = root_shares(cells[block])
        # A cell that has lost some other chromosome must not be assigned by that alone.
        margin = limit + 2 * np.sqrt(counting)
        values = values.clip(centers.min(axis=0) - margin, centers.max(axis=0) + margin)
        rotated, precision = values @ axes, 1 / (variances + counting)
        distances = [((rotated - center) ** 2 * precision).sum(axis=1) for center in centers @ axes]
        best[block] = np.argmax(log_priors[:, None] - np.array(distances) / 2, axis=0)
    return best


def _split_by_sex(
    coverage: Coverage, searched: Array, halves: Halves, clone: Array, bins: Array, fewest: int
) -> Array:
    """Return each cell's copies of chrX or chrZ: 1 or 2 if its clone has both kinds, and else 0."""
    copies = np.zeros(len(clone), int)
    letters = sex_chromosomes(coverage.layout)
    indices = [letters[letter] for letter in "XZ" if letter in letters]
    on_x = np.isin(coverage.chromosome[bins], indices)
    is_x_window = np.isin(halves.chromosome, indices)
    if not on_x.any():
        return copies
    autosomal = bins[~coverage.is_sex_linked[bins]]
    both, starts = np.r_[autosomal, bins[on_x]], np.array([0, len(autosomal)])
    for number in np.unique(clone[searched]):
        rows = np.flatnonzero(clone[searched] == number)
        if len(rows) < 2 * fewest:
            continue
        counts = halves.counts[:, rows]
        totals = counts[:, :, ~halves.is_sex_linked].sum(axis=2, keepdims=True)
        scores, noise = root_ratios(counts[:, :, is_x_window].sum(axis=2, keepdims=True), totals)
        side = two_groups(scores[:, :, 0], noise[1, :, 0], fewest, 1)
        if side is None:
            continue
        held_out = scores[1, :, 0] ** 2
        if np.median(held_out[side]) >= _SEX_RATIO * np.median(held_out[~side]):
            sexes = [searched[rows[~side]], searched[rows[side]]]
            cells = np.flatnonzero(clone == number)
            copies[cells] = 1 + _assign(coverage, cells, sexes, both, starts)
    return copies
