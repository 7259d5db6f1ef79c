"""Ranking a group's genes, and the rows of `gene_markers.tsv`."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scuddo._genome.maps import Array
from scuddo.biology.levels import Label
from scuddo.biology.moments import FALSE_DISCOVERY_RATE, Contrast
from scuddo.store.annotation import Genes

# A long gene's score rests on many contacts, and so moves less than a tile's.
_LEAST_LOG2_FOLD_CHANGE = 0.1


class GeneRow(NamedTuple):
    """A row of `gene_markers.tsv`."""

    cluster: Label
    rank: int
    gene: str
    chrom: str
    start: int
    end: int
    score: float
    log2_fold_change: float
    q_value: float
    significant: bool
    mean: float
    mean_rest: float
    detected: float
    detected_rest: float


def is_significant_gain(contrast: Contrast) -> Array:
    is_significant: Array = contrast.q_value <= FALSE_DISCOVERY_RATE
    return is_significant & (contrast.log2_fold_change >= _LEAST_LOG2_FOLD_CHANGE)


def rank_genes(contrast: Contrast, fewest: int = 0) -> Contrast:
    """The significant gains, strongest first, and then the next best until there are `fewest`."""
    is_marker = is_significant_gain(contrast)
    order = np.lexsort((-contrast.score, ~is_marker))[: max(int(is_marker.sum()), fewest)]
    return contrast.take(order[contrast.score[order] > 0])


def gene_rows(label: Label, ranked: Contrast, genes: Genes) -> Iterator[GeneRow]:
    """The rows of one group. The features of `ranked` index `genes`."""
    is_marker = is_significant_gain(ranked)
    for row, gene in enumerate(ranked.feature):
        yield GeneRow(
            cluster=label,
            rank=row + 1,
            gene=str(genes.name[gene]),
            chrom=str(genes.chromosome[gene]),
            start=int(genes.start[gene]),
            end=int(genes.end[gene]),
            score=ranked.score[row],
            log2_fold_change=ranked.log2_fold_change[row],
            q_value=ranked.q_value[row],
            significant=bool(is_marker[row]),
            mean=ranked.share[row],
            mean_rest=ranked.share_rest[row],
            detected=ranked.detected[row],
            detected_rest=ranked.detected_rest[row],
        )
