"""Cells' A/B scores added up by sample, and their form as observations to test."""

from typing import NamedTuple

import numpy as np

from scuddo._genome.maps import Array
from scuddo.analyses.replicates.regression import Scores
from scuddo.analyses.replicates.sample_sums import indicator
from scuddo.biology.study import Study


def score_weights(study: Study) -> Array:
    """Return each cell's weight: its depth, up to its group's median, where its fold takes over."""
    weights: Array = study.scales * study.depth
    return weights


class ScoreSums(NamedTuple):
    """Weighted sums of cells' scores.

    Attributes
    ----------
    by_sample
        (samples, 2 * bins): each sample's weighted scores, and then their weights.
    of_cells
        (2, bins): the weighted squares of all the scores, and the number of scores.
    """

    by_sample: Array
    of_cells: Array

    @classmethod
    def of(cls, scores: Array, weights: Array, sample: Array, samples: int) -> "ScoreSums":
        """Return the sums of `scores` (cells, bins), which are NaN where a cell has none."""
        is_known, values = ~np.isnan(scores), np.nan_to_num(scores).astype(float)
        adder = indicator(sample, samples).multiply(weights).tocsr()
        by_sample = np.hstack([adder @ values, adder @ is_known])
        return cls(by_sample, np.array([weights @ values**2, is_known.sum(axis=0)]))

    def observations(self) -> tuple[Scores, Array]:
        """Return the samples' mean scores with their precision, and the mean of all cells."""
        (sums, weights), (squares, scored) = np.hsplit(self.by_sample, 2), self.of_cells
        total_weight = weights.sum(axis=0).clip(1e-30)
        mean = sums.sum(axis=0) / total_weight
        # Scores are stored to about three digits, so a smaller scatter than this is rounding.
        scatter = np.maximum(squares - total_weight * mean**2, 1e-8 * total_weight)
        return Scores(sums / weights.clip(1e-30), weights * (scored - 1).clip(0) / scatter), mean
