"""Count splitting: one half of each cell's contacts proposes a split, and the other tests it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scuddo._genome.maps import Array
from scuddo.analyses.copy_number.coverage import MEGABASE, Coverage
from scuddo.analyses.copy_number.mixture import best_cuts, fit_mixture
from scuddo.analyses.copy_number.segmentation import chromosome_spans

_WINDOW = 5 * MEGABASE
# Clones differ by at least this much, which is more than germline variants or replication domains.
SHORTEST_CHANGE = 15 * MEGABASE
# The proposals that are tested at each split: stretches of chromosomes, and principal components.
_STRETCHES, _COMPONENTS = 5, 3
# A stretch joins a proposal if the sides differ in it by this many standard errors.
_JOINING_T = 5
# Between two clones, the fitted density falls below this share of the lower peak.
_VALLEY = 0.75
# The log Bayes factor that Kass and Raftery (1995) call very strong evidence.
_EVIDENCE = 5


@dataclass(frozen=True)
class Halves:
    """Two halves of the contacts (2, cells, windows), and each window's chromosome."""

    counts: Array
    chromosome: Array
    is_sex_linked: Array


def split_counts(coverage: Coverage, cells: Array, bins: Array) -> Halves:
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
    return Halves(counts, coverage.chromosome[bins[starts]], coverage.is_sex_linked[bins[starts]])


def root_ratios(observed: Array, totals: Array) -> tuple[Array, Array]:
    """Return the roots of observed over expected counts, and their variance from counting.

    `observed` is (..., cells, features), and `totals` (..., cells, 1). The offset of 3/8 is
    Anscombe's.
    """
    shares = observed.sum(axis=-2, keepdims=True) / totals.sum(axis=-2, keepdims=True).clip(1)
    expected = totals * shares + 3 / 8
    return np.sqrt((observed + 3 / 8) / expected), 1 / (4 * expected)


def proposals(counts: Array, chromosome: Array, fewest: int) -> Iterator[tuple[Array, Array, int]]:
    """Yield the scores (2, cells) that best split the first half, the most promising first.

    With each come its noise in the second half (cells,), and the number of scores that were tried.
    """
    from sklearn.utils.extmath import randomized_svd

    totals = counts.sum(axis=2, keepdims=True)
    stretches, on_chromosome = _stretches(chromosome)
    scores, _ = root_ratios(counts[0] @ stretches, totals[0])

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
    scores, noise = root_ratios(np.dstack(sums), totals)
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
    first, stop = np.triu_indices(len(observed) + 1, min(SHORTEST_CHANGE // _WINDOW, len(observed)))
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
        while parts == 1 or windows / parts >= SHORTEST_CHANGE / _WINDOW:
            edges = span.start + np.rint(np.linspace(0, windows, 2 * parts + 1)).astype(int)
            spans |= set(zip(edges[:-2].tolist(), edges[2:].tolist(), strict=True))
            parts *= 2
    first, stop = np.array(sorted(spans)).T
    window = np.arange(len(chromosome))[:, None]
    return ((window >= first) & (window < stop)).astype(np.float32), chromosome[first]


def two_groups(scores: Array, noise: Array, fewest: int, tried: int) -> Array | None:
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
