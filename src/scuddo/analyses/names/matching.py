"""A name for a group, from how high the known markers of each type rank among its genes."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from scuddo._genome.maps import Array
from scuddo.analyses.genes.rows import rank_genes
from scuddo.biology.levels import Label
from scuddo.biology.moments import FALSE_DISCOVERY_RATE, Contrast
from scuddo.store.annotation import Genes

# A type is not suggested if another significant one comes within one standard error of its score.
_MARGIN = 1.0
_MOST_LISTED_TYPES = 5


class Match(NamedTuple):
    """How well a group fits a type. `markers` are the type's genes that mark it, best first."""

    label: str
    score: float
    p_value: float
    tested: int
    markers: list[int]

    @property
    def is_significant(self) -> bool:
        return bool(self.markers) and self.p_value <= FALSE_DISCOVERY_RATE


class NameRow(NamedTuple):
    """A row of `cluster_names.tsv`."""

    cluster: Label
    rank: int
    type: str
    suggested: bool
    score: float
    p_value: float
    genes_known: int
    genes_tested: int
    markers: str


def match_types(
    contrast: Contrast, types: Mapping[str, Array], negative: Mapping[str, Array] | None = None
) -> list[Match]:
    """A match for every type that has a tested gene, the best first.

    A gene's rank is turned into a normal score, and a type's score is their sum over the root of
    their number (Stouffer's method). So a long list gains nothing by chance. The p-value has
    Bonferroni's correction for the number of types.

    Parameters
    ----------
    contrast
        The group's test of all genes.
    types
        Each type's marker genes, as features.
    negative
        The genes that a type should lack, which count with the opposite sign.
    """
    ranks = contrast.score.argsort(kind="stable").argsort()
    normal_scores = ndtri((ranks + 0.5) / max(len(ranks), 1))
    group_markers = rank_genes(contrast).feature
    masks = {label: np.isin(contrast.feature, genes) for label, genes in types.items()}
    masks = {label: is_listed for label, is_listed in masks.items() if is_listed.any()}
    matches = []
    for label, is_listed in masks.items():
        is_negative = np.isin(contrast.feature, (negative or {}).get(label, []))
        scores = np.r_[normal_scores[is_listed], -normal_scores[is_negative]]
        score = float(scores.sum() / np.sqrt(len(scores)))
        p_value = min(1.0, len(masks) * float(ndtr(-score)))
        markers = group_markers[np.isin(group_markers, types[label])].tolist()
        matches.append(Match(label, score, p_value, int(is_listed.sum()), markers))
    return sorted(matches, key=lambda match: (not match.is_significant, -match.score, match.label))


def suggest(matches: list[Match]) -> str | None:
    """The best type, unless its evidence is weak or another type's is about as good."""
    significant = [match for match in matches if match.is_significant]
    has_rival = len(significant) > 1 and significant[0].score - significant[1].score < _MARGIN
    return significant[0].label if significant and not has_rival else None


def name_rows(
    label: Label, matches: list[Match], types: Mapping[str, Sequence[str]], genes: Genes
) -> Iterator[NameRow]:
    """The rows of one group. The markers of `matches` index `genes`."""
    for rank, match in enumerate(matches[:_MOST_LISTED_TYPES], 1):
        yield NameRow(
            cluster=label,
            rank=rank,
            type=match.label,
            suggested=match.label == suggest(matches),
            score=match.score,
            p_value=match.p_value,
            genes_known=len(types[match.label]),
            genes_tested=match.tested,
            markers=",".join(genes.name[match.markers].tolist()),
        )
