"""The rows of `markers.bedpe` and `marker_distances.tsv`."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scuddo._genome.maps import Array
from scuddo._genome.region import Region
from scuddo.biology.intervals import NO_GENES, GeneFinder
from scuddo.biology.levels import Label
from scuddo.biology.moments import Contrast
from scuddo.biology.tiles import Tiles


class RegionRow(NamedTuple):
    """A row of `markers.bedpe`. The first ten columns are standard BEDPE."""

    chrom1: str
    start1: int
    end1: int
    chrom2: str
    start2: int
    end2: int
    name: str
    score: float
    strand1: str
    strand2: str
    cluster: Label
    rank: int
    distance: int
    log2_fold_change: float
    q_value: float
    detected: float
    detected_rest: float
    genes1: str = NO_GENES
    genes2: str = NO_GENES

    @property
    def sides(self) -> tuple[Region, Region]:
        return (
            Region(self.chrom1, self.start1, self.end1),
            Region(self.chrom2, self.start2, self.end2),
        )


class DistanceRow(NamedTuple):
    """A row of `marker_distances.tsv`."""

    cluster: Label
    rank: int
    distance_from: int
    distance_to: int
    score: float
    log2_fold_change: float
    q_value: float
    share: float
    share_rest: float


def region_rows(
    label: Label, stem: str, ranked: Contrast, tiles: Tiles, genes_in: GeneFinder
) -> Iterator[RegionRow]:
    """The rows of one group, which has this `label` in tables and this `stem` in file names."""
    loci = tiles.loci
    for row, tile in enumerate(ranked.feature):
        chromosome = tiles.layout.names[loci.chromosome[tile]]
        first = Region(chromosome, int(loci.start1[tile]), int(loci.end1[tile]))
        second = Region(chromosome, int(loci.start2[tile]), int(loci.end2[tile]))
        yield RegionRow(
            *first,
            *second,
            name=stem,
            score=ranked.score[row],
            strand1=".",
            strand2=".",
            cluster=label,
            rank=row + 1,
            distance=second.start - first.start,
            log2_fold_change=ranked.log2_fold_change[row],
            q_value=ranked.q_value[row],
            detected=ranked.detected[row],
            detected_rest=ranked.detected_rest[row],
            genes1=genes_in(*first),
            genes2=genes_in(*second),
        )


def distance_rows(label: Label, contrast: Contrast, edges: Array) -> Iterator[DistanceRow]:
    """The rows of one group, from its greatest gain down. `edges` are in base pairs."""
    for rank, row in enumerate(np.argsort(-contrast.score, kind="stable"), 1):
        yield DistanceRow(
            cluster=label,
            rank=rank,
            distance_from=int(edges[contrast.feature[row]]),
            distance_to=int(edges[contrast.feature[row] + 1]),
            score=contrast.score[row],
            log2_fold_change=contrast.log2_fold_change[row],
            q_value=contrast.q_value[row],
            share=contrast.share[row],
            share_rest=contrast.share_rest[row],
        )
