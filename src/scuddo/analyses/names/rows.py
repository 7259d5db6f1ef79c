"""The rows of `cluster_names.tsv`."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from scuddo._genome.maps import Array
from scuddo.analyses.names.matching import Evidence, Matches
from scuddo.biology.levels import Label

# A group lists this many types, or more if more are suggested.
_LISTED_TYPES = 5
_MOST_MARKERS, _MOST_LEADING_GENES = 50, 10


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
    leading_genes: str = ""


def name_rows(
    label: Label,
    matches: Matches,
    evidence: Evidence,
    signatures: Mapping[str, Array],
    gene_names: Array,
    is_marker: Array,
) -> Iterator[NameRow]:
    """The rows of one group. `is_marker` (genes,) marks its significant marker genes."""
    types, suggested = list(signatures), matches.suggested()
    for rank, kind in enumerate(matches.ranked()[: max(_LISTED_TYPES, len(suggested))], 1):
        signature = signatures[types[kind]]
        genes = np.flatnonzero(signature > 0)
        support = (signature * evidence.weight * evidence.activity)[genes]
        best_first = genes[np.argsort(-support, kind="stable")]
        leading = best_first[: min(int((support > 0).sum()), _MOST_LEADING_GENES)]
        yield NameRow(
            cluster=label,
            rank=rank,
            type=types[kind],
            suggested=kind in suggested,
            score=float(matches.score[kind]),
            p_value=float(matches.p_value[kind]),
            genes_known=len(genes),
            genes_tested=int(np.count_nonzero(evidence.weight[genes])),
            markers=",".join(gene_names[best_first[is_marker[best_first]][:_MOST_MARKERS]]),
            leading_genes=",".join(gene_names[leading]),
        )
