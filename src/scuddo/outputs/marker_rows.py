"""From tested features to the rows of the tables of markers."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from scuddo._genome.maps import Array, Layout
from scuddo.biology.boundaries import Boundaries
from scuddo.biology.markers import Contrast, Tiles, is_gain
from scuddo.biology.naming import Match, suggest
from scuddo.store.annotation import Genes
from scuddo.store.rows import NONE, BoundaryRow, DistanceRow, GeneRow, Label, NameRow, RegionRow

_MOST_TYPES = 5


class GeneFinder:
    """Names the genes that lie in a region."""

    def __init__(self, genes: Genes | None) -> None:
        self._on: dict[str, Genes] = {}
        if genes is not None:
            names = np.unique(genes.chromosome).tolist()
            self._on = {name: genes.take(genes.chromosome == name) for name in names}

    def __call__(self, chromosome: str, start: int, end: int) -> str:
        if (genes_on := self._on.get(chromosome)) is None:
            return NONE
        return (
            ",".join(genes_on.name[(genes_on.start < end) & (start < genes_on.end)].tolist())
            or NONE
        )


def region_rows(
    label: Label, stem: str, ranked: Contrast, tiles: Tiles, layout: Layout, genes_in: GeneFinder
) -> Iterator[RegionRow]:
    for row, tile in enumerate(ranked.feature):
        name, size = layout.names[tiles.chromosome[tile]], layout.sizes[tiles.chromosome[tile]]
        first, second, side = (
            int(bins[tile]) * layout.resolution for bins in (tiles.first, tiles.second, tiles.side)
        )
        one, other = (
            (name, first, min(first + side, size)),
            (name, second, min(second + side, size)),
        )
        yield RegionRow(
            *one,
            *other,
            name=stem,
            score=ranked.score[row],
            strand1=".",
            strand2=".",
            cluster=label,
            rank=row + 1,
            distance=second - first,
            log2_fold_change=ranked.log2_fold_change[row],
            q_value=ranked.q_value[row],
            detected=ranked.detected[row],
            detected_rest=ranked.detected_rest[row],
            genes1=genes_in(*one),
            genes2=genes_in(*other),
        )


def distance_rows(label: Label, tested: Contrast, edges: Array) -> Iterator[DistanceRow]:
    for rank, row in enumerate(np.argsort(-tested.score, kind="stable"), 1):
        yield DistanceRow(
            cluster=label,
            rank=rank,
            distance_from=int(edges[tested.feature[row]]),
            distance_to=int(edges[tested.feature[row] + 1]),
            score=tested.score[row],
            log2_fold_change=tested.log2_fold_change[row],
            q_value=tested.q_value[row],
            share=tested.share[row],
            share_rest=tested.share_rest[row],
        )


def gene_rows(label: Label, ranked: Contrast, known: Genes) -> Iterator[GeneRow]:
    for row, (gene, is_clear) in enumerate(zip(ranked.feature, is_gain(ranked), strict=True)):
        yield GeneRow(
            cluster=label,
            rank=row + 1,
            gene=str(known.name[gene]),
            chrom=str(known.chromosome[gene]),
            start=int(known.start[gene]),
            end=int(known.end[gene]),
            score=ranked.score[row],
            log2_fold_change=ranked.log2_fold_change[row],
            q_value=ranked.q_value[row],
            significant=bool(is_clear),
            mean=ranked.share[row],
            mean_rest=ranked.share_rest[row],
            detected=ranked.detected[row],
            detected_rest=ranked.detected_rest[row],
        )


def name_rows(
    label: Label, matches: list[Match], types: Mapping[str, Sequence[str]], known: Genes
) -> Iterator[NameRow]:
    for rank, each in enumerate(matches[:_MOST_TYPES], 1):
        yield NameRow(
            cluster=label,
            rank=rank,
            type=each.label,
            suggested=each.label == suggest(matches),
            score=each.score,
            p_value=each.p_value,
            genes_known=len(types[each.label]),
            genes_tested=each.tested,
            markers=",".join(known.name[each.markers].tolist()),
        )


def boundary_rows(
    label: Label, ranked: Contrast, sites: Boundaries, genes_in: GeneFinder
) -> Iterator[BoundaryRow]:
    places = zip(*(each[ranked.feature].tolist() for each in sites.places), strict=True)
    for row, (chromosome, start, end) in enumerate(places):
        place = sites.layout.names[chromosome], start, end
        yield BoundaryRow(
            *place,
            cluster=label,
            rank=row + 1,
            boundary="stronger" if ranked.score[row] < 0 else "weaker",
            score=ranked.score[row],
            log2_fold_change=ranked.log2_fold_change[row],
            q_value=ranked.q_value[row],
            insulation=ranked.share[row] / (1 + ranked.share[row]),
            insulation_rest=ranked.share_rest[row] / (1 + ranked.share_rest[row]),
            genes=genes_in(*place),
        )
