"""What the report shows of single samples: their principal components, and the strongest loci."""

from typing import Any, NamedTuple

import numpy as np

from scuddo._genome.maps import Array
from scuddo.analyses.conditions.cohort import Cohort
from scuddo.analyses.conditions.comparison import Comparison
from scuddo.analyses.replicates.regression import Counts

# The report has a panel for so many loci. One place can fill many tiles, so each comparison
# offers more than that to choose from.
_SHOWN_LOCI, OFFERED_LOCI = 6, 50


def sample_products(comparison: Comparison, samples: int) -> Array:
    """Return the inner products (samples, samples) of one group's Pearson residuals.

    The residuals are from the group's own mean, so neither a sample's mixture of groups nor its
    number of cells sets it apart. The products of all groups add up to those of one wide matrix.
    """
    residuals = comparison.data.residuals(np.zeros(comparison.data.observed.shape))
    standardised, rows = residuals.values * np.sqrt(residuals.precision), comparison.design.samples
    products = np.zeros((samples, samples))
    products[np.ix_(rows, rows)] = standardised @ standardised.T
    return products


def principal_components(products: Array) -> tuple[Array, Array]:
    """Return the samples' first two components (samples, 2), and their shares of the variance."""
    centred = products - products.mean(axis=0) - products.mean(axis=1)[:, None] + products.mean()
    values, vectors = np.linalg.eigh(centred)
    values, leading = values.clip(0)[::-1], vectors[:, ::-1][:, :2]
    leading = leading * np.sign(leading[np.abs(leading).argmax(axis=0), [0, 1]])
    return leading * np.sqrt(values[:2]), values[:2] / max(values.sum(), 1e-30)


class SamplePoints(NamedTuple):
    """One feature in one group. `values` (samples,) is NaN for a sample without cells there."""

    p_value: float
    group: int
    contrast: str
    feature: int
    values: Array


def strongest_points(comparison: Comparison, cohort: Cohort, group: int) -> list[SamplePoints]:
    """Return the features with the smallest p-values, each as log2 of a sample over the control."""
    data, design = comparison.data, comparison.design
    assert isinstance(data, Counts)
    is_control, points = cohort.sample_class[design.samples] == 0, []
    is_control |= ~is_control.any()
    for contrast, p_values in zip(design.terms, comparison.effects.p_value, strict=True):
        for column in np.argsort(p_values, kind="stable")[:OFFERED_LOCI].tolist():
            counts, expected = data.counts[:, column], data.expected[:, column]
            values = np.full(len(cohort.design), np.nan)
            with np.errstate(invalid="ignore"):
                control = counts[is_control].sum() / expected[is_control].sum()
                values[design.samples] = np.log2(counts / expected / control)
            feature = int(comparison.feature[column])
            points.append(SamplePoints(p_values[column], group, contrast, feature, values))
    return points


def distinct_loci(loci: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return the strongest loci, without those that lie beside a stronger one of the same group."""

    def is_beside(locus: dict[str, Any], other: dict[str, Any]) -> bool:
        if any(locus[key] != other[key] for key in ("group", "chromosome")):
            return False
        ends, other_ends = np.array(locus["ends"]), np.array(other["ends"])
        gaps = np.maximum(ends[::2] - other_ends[1::2], other_ends[::2] - ends[1::2])
        return bool(gaps.max() <= max(ends[1] - ends[0], other_ends[1] - other_ends[0]))

    chosen: list[dict[str, Any]] = []
    for locus in sorted(loci, key=lambda locus: (locus["q_value"], locus["p_value"])):
        if len(chosen) < _SHOWN_LOCI and not any(is_beside(locus, other) for other in chosen):
            chosen.append(locus)
    return chosen
