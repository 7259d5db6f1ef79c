"""A name for a group, from how high the known markers of each type rank among its genes."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from scuddo._genome.maps import Array
from scuddo.biology.markers import FALSE_DISCOVERY_RATE, Contrast, rank_genes

# A type is not suggested if another, which also holds, comes this close to its score.
_MARGIN = 1.0


class Match(NamedTuple):
    """How well a group fits a type. `markers` are the type's genes that mark it, best first."""

    label: str
    score: float
    p_value: float
    tested: int
    markers: list[int]

    @property
    def holds(self) -> bool:
        return bool(self.markers) and self.p_value <= FALSE_DISCOVERY_RATE


def match_types(
    tested: Contrast, types: Mapping[str, Array], negative: Mapping[str, Array] | None = None
) -> list[Match]:
    """Every type that has a tested gene, best first. Genes are given as features.

    A gene's rank is turned into a normal score, and a type's score is their sum over the root of
    their number (Stouffer's method), in which its `negative` markers count with the opposite sign.
    So a long list gains nothing by chance. The p-value has Bonferroni's correction for the types.
    """
    normal = ndtri(
        (tested.score.argsort(kind="stable").argsort() + 0.5) / max(len(tested.score), 1)
    )
    marking = rank_genes(tested).feature
    tried = {label: np.isin(tested.feature, genes) for label, genes in types.items()}
    tried = {label: rows for label, rows in tried.items() if rows.any()}
    found = []
    for label, rows in tried.items():
        lacked = np.isin(tested.feature, (negative or {}).get(label, []))
        scores = np.r_[normal[rows], -normal[lacked]]
        score = float(scores.sum() / np.sqrt(len(scores)))
        p_value = min(1.0, len(tried) * float(ndtr(-score)))
        markers = marking[np.isin(marking, types[label])].tolist()
        found.append(Match(label, score, p_value, int(rows.sum()), markers))
    return sorted(found, key=lambda each: (not each.holds, -each.score, each.label))


def suggest(matches: list[Match]) -> str | None:
    """The best type, unless its evidence is weak or another's is about as good."""
    holding = [each for each in matches if each.holds]
    if not holding or (len(holding) > 1 and holding[0].score - holding[1].score < _MARGIN):
        return None
    return holding[0].label
