"""The boundaries that are stronger or weaker in one group than in the others."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array
from scuddo.analyses.counts import Features
from scuddo.analyses.domains.boundaries import Boundaries
from scuddo.biology.intervals import GeneFinder, Loci
from scuddo.biology.levels import Label
from scuddo.biology.moments import FALSE_DISCOVERY_RATE, Contrast

# A diamond rests on many pixels, and so moves less than the tile of a marker region.
_LEAST_LOG2_FOLD_CHANGE = 0.1


class BoundaryRow(NamedTuple):
    """A row of `boundary_differences.tsv`."""

    chrom: str
    start: int
    end: int
    cluster: Label
    rank: int
    boundary: str
    score: float
    log2_fold_change: float
    q_value: float
    insulation: float
    insulation_rest: float
    genes: str


def boundary_features(boundaries: Boundaries, fold_of: Callable[[Array, Array], Array]) -> Features:
    """The boundaries as features. Each has its own expected count, and so its own stratum.

    That count comes from the contacts beside the boundary, so copy number cancels in it.
    """
    chromosome, start, end = boundaries.places
    fold, rank = fold_of(chromosome, start), np.zeros(len(boundaries), np.int64)
    for number in range(FOLDS):
        rank[fold == number] = np.arange((fold == number).sum())
    per_fold = int(rank.max(initial=0)) + 1
    loci = Loci(chromosome, start, end, start, end)
    return Features("boundaries", loci, fold * per_fold + rank, FOLDS * per_fold)


def differing_boundaries(contrast: Contrast, boundaries: Boundaries) -> Contrast:
    """The boundaries that differ significantly in a group, the clearest first.

    The boundaries were picked from the groups' own maps, noise and all. So the q-values allow for
    a test at every bin of the genome, and not just at those that were picked.
    """
    q_value = contrast.q_value * sum(boundaries.layout.bins) / max(len(contrast.feature), 1)
    significant = np.flatnonzero(
        (q_value <= FALSE_DISCOVERY_RATE)
        & (np.abs(contrast.log2_fold_change) >= _LEAST_LOG2_FOLD_CHANGE)
    )
    order = np.argsort(-np.abs(contrast.score[significant]), kind="stable")
    return replace(contrast, q_value=q_value).take(significant[order])


def boundary_rows(
    label: Label, ranked: Contrast, boundaries: Boundaries, genes_in: GeneFinder
) -> Iterator[BoundaryRow]:
    """The rows of one group."""
    places = zip(*(values[ranked.feature].tolist() for values in boundaries.places), strict=True)
    for row, (chromosome, start, end) in enumerate(places):
        region = boundaries.layout.names[chromosome], start, end
        yield BoundaryRow(
            *region,
            cluster=label,
            rank=row + 1,
            boundary="stronger" if ranked.score[row] < 0 else "weaker",
            score=ranked.score[row],
            log2_fold_change=ranked.log2_fold_change[row],
            q_value=ranked.q_value[row],
            insulation=ranked.share[row] / (1 + ranked.share[row]),
            insulation_rest=ranked.share_rest[row] / (1 + ranked.share_rest[row]),
            genes=genes_in(*region),
        )
