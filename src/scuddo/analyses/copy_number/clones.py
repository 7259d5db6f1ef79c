"""Clones: groups of cells that differ in the copy number of an autosomal segment.

The cells are split in two again and again. Each cell's contacts are divided at random into halves
(count splitting). The first half proposes a split, and the second must show two separate groups
along the same score. The two sides must then differ by a called segment, which cells in and out of
S phase do not: replication makes waves of a few megabases, and no steps that stand out from them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from scuddo._genome.maps import Array
from scuddo.analyses.copy_number.calling import Baseline, call_segments
from scuddo.analyses.copy_number.coverage import MEGABASE, Coverage, evenly_spaced, sex_chromosomes
from scuddo.analyses.copy_number.mixture import best_cuts, fit_mixture
from scuddo.analyses.copy_number.segmentation import chromosome_spans

# A clone has at least this many cells, and this share of the cells that are searched.
FEWEST_CELLS = 10
_LEAST_SHARE = 0.01
# Clones are searched for among this many cells, and the others are then assigned to them.
_SEARCHED_CELLS = 3000
_WINDOW = 5 * MEGABASE
# Clones differ by at least this much, which is more than germline variants or replication domains.
_SHORTEST_CHANGE = 15 * MEGABASE
# The proposals that are tested at each split: stretches of chromosomes, and principal components.
_STRETCHES, _COMPONENTS = 5, 3
# A stretch joins a proposal if the sides differ in it by this many standard errors.
_JOINING_T = 5
# Between two clones, the fitted density falls below this share of the lower peak.
_VALLEY = 0.75
# The log Bayes factor that Kass and Raftery (1995) call very strong evidence.
_EVIDENCE = 5
# A split along the waves themselves, as between phases of the cycle, brings the longest of them up
# to the limit at which segments are called. A clone's segment must pass that limit by half again.
_STRENGTH = 1.5
# Halfway between no difference and the twofold one between the sexes.
_SEX_RATIO = 1.5


@dataclass(frozen=True)
class _Halves:
    """Two halves of the contacts (2, cells, windows), and each window's chromosome."""

    counts: Array
    chromosome: Array
    is_sex_linked: Array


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
    halves = _split_counts(coverage, searched, bins)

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


def _split_counts(coverage: Coverage, cells: Array, bins: Array) -> _Halves:
    """Return the cells' contacts in windows, each given to one of two halves at random.

    Most contacts have both ends in one window, so a window's contacts are half of its ends. The
    cells come in an order that follows from their contacts, so a fixed seed makes the halves
    independent of names, files and chunks.
    """
    starts = coverage.windows(bins, _WINDOW)
    ends = coverage.sums(cells, bins, starts) * coverage.depth[cells, None]
    contacts = np.rint(ends / 2).astype(np.int64)
    first = np.random.default_rng(0).binomial(contacts, 0.5)
    counts = np.array([first, contacts - first], np.float32)
    return _Halves(counts, coverage.chromosome[bins[starts]], coverage.is_sex_linked[bins[starts]])


def _split(
    coverage: Coverage, cells: Array, halves: _Halves, rows: Array, bins: Array, fewest: int
) -> Array | None:
    """Return which of `cells` are on one side of a split that passes every test, if one does."""
    if len(cells) < 2 * fewest:
        return None
    counts = halves.counts[:, rows][:, :, ~halves.is_sex_linked]
    for scores, noise, tried in _proposals(
        counts, halves.chromosome[~halves.is_sex_linked], fewest
    ):
        side = _two_groups(scores, noise, fewest, tried)
        if side is None:
            continue
        breakpoints = _breakpoints(coverage, cells[side], cells[~side], bins)
        if breakpoints is None:
            continue
        side = _assign(coverage, cells, [cells[~side], cells[side]], bins, breakpoints) == 1
        if fewest <= side.sum() <= len(side) - fewest:
            return side
    return None


def _root_ratios(observed: Array, totals: Array) -> tuple[Array, Array]:
    """Return the roots of observed over expected counts, and their variance from counting.

    `observed` is (..., cells, features), and `totals` (..., cells, 1). The offset of 3/8 is
    Anscombe's.
    """
    shares = observed.sum(axis=-2, keepdims=True) / totals.sum(axis=-2, keepdims=True).clip(1)
    expected = totals * shares + 3 / 8
    return np.sqrt((observed + 3 / 8) / expected), 1 / (4 * expected)


def _proposals(counts: Array, chromosome: Array, fewest: int) -> Iterator[tuple[Array, Array, int]]:
    """Yield the scores (2, cells) that best split the first half, the most promising first.

    With each come its noise in the second half (cells,), and the number of scores that were tried.
    """
    from sklearn.utils.extmath import randomized_svd

    totals = counts.sum(axis=2, keepdims=True)
    stretches, on_chromosome = _stretches(chromosome)
    scores, _ = _root_ratios(counts[0] @ stretches, totals[0])

    # Outliers are clipped, or each of the first components would describe a single cell.
    spread = np.quantile(scores, [0.02, 0.98], axis=0)
    clipped = scores.clip(*spread) * np.sqrt(stretches.sum(axis=0))
    clipped -= clipped.mean(axis=0)
    precision = np.sqrt(np.minimum(totals[0], np.median(totals[0])))
    axes = randomized_svd(clipped * precision, min(_COMPONENTS, *clipped.shape), random_state=0)[2]
    scores = np.hstack([scores, clipped @ axes.T])

    cuts, merit = best_cuts(scores, fewest)
    order = np.argsort(-merit[: len(on_chromosome)], kind="stable")
    best_of_chromosome = np.sort(np.unique(on_chromosome[order], return_index=True)[1])
    chosen = np.r_[order[best_of_chromosome[:_STRETCHES]], len(on_chromosome) : len(merit)]
    for column in chosen[np.argsort(-merit[chosen], kind="stable")]:
        side = scores[:, column] > cuts[column]
        if 1 < side.sum() < len(side) - 1:
            yield *_discriminant(counts, totals, chromosome, side), len(merit)


def _discriminant(
    counts: Array, totals: Array, chromosome: Array, side: Array
) -> tuple[Array, Array]:
    """Return the score (2, cells) that tells two sides apart, and its noise in the second half.

    It is a weighted sum over the stretches, at most one on each chromosome, in which the sides
    clearly differ in the first half. So few weights cannot fit the cells' own noise.
    """
    observed, pooled = counts[0][side].sum(axis=0), counts[0].sum(axis=0)
    expected = pooled * totals[0][side].sum() / totals[0].sum().clip(1)
    sums = [
        counts[:, :, span][:, :, _clearest_stretch(observed[span], expected[span])].sum(axis=2)
        for span in chromosome_spans(chromosome)
    ]
    scores, noise = _root_ratios(np.dstack(sums), totals)
    first, second = scores[0][side], scores[0][~side]
    difference = np.median(first, axis=0) - np.median(second, axis=0)
    deviations = np.vstack([values - np.median(values, axis=0) for values in (first, second)])
    variance = np.maximum(
        np.pi / 2 * np.abs(deviations).mean(axis=0) ** 2, np.median(noise[0], axis=0)
    )
    t = np.abs(difference) / np.sqrt(variance * (1 / len(first) + 1 / len(second)))
    weights = np.where(t >= min(_JOINING_T, t.max()), difference / variance, 0)
    weights /= max(np.linalg.norm(weights), 1e-12)
    return scores @ weights, (noise[1] @ weights**2).clip(1e-12)


def _clearest_stretch(observed: Array, expected: Array) -> slice:
    """Return the run of windows in which the counts `observed` depart most from `expected`."""
    first, stop = np.triu_indices(
        len(observed) + 1, min(_SHORTEST_CHANGE // _WINDOW, len(observed))
    )
    cumulative = (np.r_[0, values.cumsum(dtype=float)] for values in (observed, expected))
    roots = [np.sqrt(sums[stop] - sums[first]) for sums in cumulative]
    best = np.abs(roots[0] - roots[1]).argmax()
    return slice(first[best], stop[best])


def _stretches(chromosome: Array) -> tuple[Array, Array]:
    """Return which windows each stretch holds (windows, stretches), and its chromosome.

    The stretches are the chromosomes, their halves, quarters and so on, overlapping by half.
    """
    spans = set()
    for span in chromosome_spans(chromosome):
        windows, parts = span.stop - span.start, 1
        while parts == 1 or windows / parts >= _SHORTEST_CHANGE / _WINDOW:
            edges = span.start + np.rint(np.linspace(0, windows, 2 * parts + 1)).astype(int)
            spans |= set(zip(edges[:-2].tolist(), edges[2:].tolist(), strict=True))
            parts *= 2
    first, stop = np.array(sorted(spans)).T
    window = np.arange(len(chromosome))[:, None]
    return ((window >= first) & (window < stop)).astype(np.float32), chromosome[first]


def _two_groups(scores: Array, noise: Array, fewest: int, tried: int) -> Array | None:
    """Return the cells above the cut in the first half, if the second half has two groups too.

    Two components must clearly beat one by the Bayesian information criterion. Both halves share
    the cell's own folding and capture, so the choice among the `tried` scores is paid for as well.
    """
    side: Array = scores[0] > best_cuts(scores[0][:, None], fewest)[0]
    if not fewest <= side.sum() <= len(side) - fewest:
        return None
    held_out = scores[1].astype(float)
    two = fit_mixture(held_out, noise, np.array([~side, side]))
    if two.means[1] <= two.means[0] or two.valley(float(np.median(noise))) > _VALLEY:
        return None
    one = fit_mixture(held_out, noise, np.ones((1, len(side)), bool))
    needed = 3 / 2 * np.log(len(side)) + np.log(tried) + _EVIDENCE
    return side if two.log_likelihood - one.log_likelihood > needed else None


def _breakpoints(coverage: Coverage, first: Array, second: Array, bins: Array) -> Array | None:
    """Return where in `bins` the segments between two sets start, if they differ as clones do."""
    smaller, larger = (coverage.pool(cells) for cells in sorted((first, second), key=len))
    segments = call_segments(coverage, smaller, Baseline.of_pools([larger]), bins)
    resolution = coverage.layout.resolution
    is_long = segments.lengths * resolution >= _SHORTEST_CHANGE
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
    coverage: Coverage, searched: Array, halves: _Halves, clone: Array, bins: Array, fewest: int
) -> Array:
    """Return each cell's copies of chrX or chrZ: 1 or 2 if its clone has both kinds, and else 0."""
    copies = np.zeros(len(clone), int)
    indices = [
        index for letter, index in sex_chromosomes(coverage.layout).items() if letter in "XZ"
    ]
    on_x, is_x_window = (
        np.isin(coverage.chromosome[bins], indices),
        np.isin(halves.chromosome, indices),
    )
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
        scores, noise = _root_ratios(counts[:, :, is_x_window].sum(axis=2, keepdims=True), totals)
        side = _two_groups(scores[:, :, 0], noise[1, :, 0], fewest, 1)
        if side is None:
            continue
        held_out = scores[1, :, 0] ** 2
        if np.median(held_out[side]) >= _SEX_RATIO * np.median(held_out[~side]):
            sexes, cells = (
                [searched[rows[~side]], searched[rows[side]]],
                np.flatnonzero(clone == number),
            )
            copies[cells] = 1 + _assign(coverage, cells, sexes, both, starts)
    return copies
