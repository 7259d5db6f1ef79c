"""How specific each gene is to each cell type, by an RNA reference or by lists of markers."""

from collections.abc import Mapping

import numpy as np

from scuddo._genome.maps import Array
from scuddo.analyses.names.expression import Expression
from scuddo.store.annotation import Annotation, Genes


def expression_signatures(expression: Expression, genes: Genes) -> dict[str, Array]:
    """Each type's log expression (genes,) above the mean of the types, or NaN for no such gene.

    Expression below the mean counts as 0. Otherwise a group that merely lacks the genes of most
    types would match whichever type is left, even if its own is not in the reference.
    """
    rows = expression.rows_of(genes)
    values = expression.values[rows].astype(np.float32)
    excess = np.nan_to_num(values - np.nanmean(values, axis=1, keepdims=True)).clip(0)
    excess[rows < 0] = np.nan
    return dict(zip(expression.types, excess.T, strict=True))


def marker_signatures(annotation: Annotation, genes: Genes) -> dict[str, Array]:
    """For each type (genes,): 1 for a known marker, -1 for a negative marker, and 0 otherwise."""
    return {
        label: np.isin(genes.name, markers).astype(np.float32)
        - np.isin(genes.name, annotation.negative_markers.get(label, []))
        for label, markers in annotation.types.items()
    }


def combined(first: Mapping[str, Array], second: Mapping[str, Array]) -> dict[str, Array]:
    """The types of both. A type that both have gets the sum of its two, with equal weight."""
    signatures = {**first, **second}
    for label in first.keys() & second.keys():
        both = np.nan_to_num([first[label], second[label]])
        signatures[label] = (both / np.linalg.norm(both, axis=1)[:, None].clip(1e-9)).sum(axis=0)
    return signatures
