"""The moderated quasi-likelihood test across samples, which serves every kind of feature.

The observations arrive with the variance that their cells explain. To that is added a variance
between samples, which features of similar precision share. Each feature's remaining scatter is
then shrunk towards that of all features (Smyth 2004), and scales its likelihood ratio (Lund et al.
2012). limma's Python ports are not used, because they are under the GPL.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtri, fdtri, stdtr

from scuddo._genome.maps import Array
from scuddo.analyses.replicates.regression import Counts, ModelMatrix, Scores

# Fewer features than this do not share their variances. A genome's distance bands and a study's
# groups are so few, and vary together, so that they would count the same evidence many times.
_FEWEST_TO_SHARE = 50
# The variance between samples is estimated in up to so many classes of features, each from features
# that have so many residual degrees of freedom together. Their median then has an error of 7%.
_CLASSES, _FREEDOM_PER_CLASS = 8, 800
# The tail of the variances is read where so many features lie beyond it, to keep it steady.
_FEATURES_IN_TAIL = 25
# Samples times features in one step of the fit, so that its arrays stay in the processor's cache.
_BLOCK_VALUES = 2**15


class Effects(NamedTuple):
    """The tests of some terms. Each array is (terms, features).

    `score` is a t statistic: the signed root of the likelihood ratio over the moderated variance.
    The standard error is infinite where too few samples have data to estimate the effect.
    """

    effect: Array
    standard_error: Array
    score: Array
    p_value: Array


def moderated_test(
    data: Counts | Scores, model: ModelMatrix, terms: Sequence[int], cells: float
) -> Effects:
    """Return the effect of each of some terms on each feature, with its p-value.

    Parameters
    ----------
    data
        Observations (samples, features). Effects on counts are on the natural log scale.
    model
        The design. It must leave each feature a residual degree of freedom.
    terms
        The columns of the model to test, each on its own.
    cells
        The number of cells behind the observations. Their scatter gave each feature its variance,
        so the prior has no more degrees of freedom than the cells have within the samples.
    """
    samples, features = data.observed.shape
    freedom = model.residual_freedom(data.observed)
    between = _variance_between_samples(data, model, freedom)
    effect, variance, gain = np.zeros((3, len(terms), features))
    scatter, width = np.zeros(features), max(_BLOCK_VALUES // samples, 64)
    for start in range(0, features, width):
        span = slice(start, start + width)
        block = data.take(span).with_variance(between[span])
        full = block.fit(model)
        scatter[span] = _pearson(block.residuals(full.fitted)) / freedom[span]
        effect[:, span], variance[:, span] = full.coefficients[terms], full.variances[terms]
        for row, term in enumerate(terms):
            reduced = block.fit(model.without(term))
            gain[row, span] = block.deviance_gain(reduced.fitted, full.fitted)
    scatter, freedom = _shrink(scatter, freedom, cells - samples)
    # A few samples can agree by chance, but they cannot be steadier than the model allows.
    scatter = np.maximum(scatter, 1)
    score = np.sign(effect) * np.sqrt(gain.clip(0) / scatter)
    p_value = 2 * stdtr(freedom, -np.abs(score))
    return Effects(effect, np.sqrt(variance * scatter), score, p_value)


def _pearson(residuals: Scores) -> Array:
    statistic: Array = (residuals.values**2 * residuals.precision).sum(axis=0)
    return statistic


def _variance_between_samples(data: Counts | Scores, model: ModelMatrix, freedom: Array) -> Array:
    """Return the variance (features,) that the samples have beyond that of their cells."""
    features = len(freedom)
    if features < _FEWEST_TO_SHARE:
        return _matching_variances(data, model, freedom, np.arange(features)[:, None])
    precision = data.residuals(np.zeros(data.observed.shape)).precision.sum(axis=0)
    per_class = max(int(_FREEDOM_PER_CLASS / freedom.mean()), _FEWEST_TO_SHARE)
    classes = int(np.clip(features // per_class, 1, _CLASSES))
    ranks = np.linspace(0, features - 1, min(features, classes * per_class)).astype(int)
    members = np.argsort(precision, kind="stable")[ranks].reshape(classes, -1)
    variances = _matching_variances(data, model, freedom, members)
    centres = np.median(precision[members], axis=1)
    by_feature: Array = np.interp(np.log(precision), np.log(centres), variances)
    return by_feature


def _matching_variances(
    data: Counts | Scores, model: ModelMatrix, freedom: Array, members: Array
) -> Array:
    """Return the variance that gives each class's median feature the expected Pearson statistic.

    This is the estimator of Paule and Mandel, with a median so that outliers do not move it.
    `members` (classes, features of a class) are indices of features.
    """
    data = data.take(members.ravel())
    # A feature that is alone in its class is matched to the mean, which gives an ordinary t test.
    typical = chdtri(freedom[members], 0.5) if members.shape[1] > 1 else freedom[members]
    variances = np.zeros(len(members))
    # The second fit has weights that are close to the final ones.
    for _ in range(2):
        fit = data.with_variance(np.repeat(variances, members.shape[1])).fit(model)
        residuals = data.residuals(fit.fitted)
        # Bisect on the log scale, to a few percent, between no variance and any that can occur.
        low, high = np.full(len(members), -20.0), np.full(len(members), 5.0)
        for _ in range(10):
            middle = (low + high) / 2
            widened = residuals.with_variance(np.repeat(np.exp(middle), members.shape[1]))
            too_low = np.median(_pearson(widened).reshape(members.shape) / typical, axis=1) > 1
            low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
        variances = np.exp((low + high) / 2)
    return variances


def _shrink(scatter: Array, freedom: Array, most_prior_freedom: float) -> tuple[Array, Array]:
    """Return the empirical Bayes variances and their degrees of freedom.

    The variances follow a scaled F distribution, which is matched at their median and in their
    upper tail. Smyth's moments of their logarithms would be decided by the smallest variances,
    such as those of tiles that fill their stratum, and these say nothing about false findings.
    """
    if len(scatter) < _FEWEST_TO_SHARE:
        return scatter, freedom
    levels = [0.5, np.clip(1 - _FEATURES_IN_TAIL / len(scatter), 0.8, 0.99)]
    median, upper = np.quantile(scatter, levels).clip(1e-12)

    def excess(prior_freedom: float) -> float:
        expected = fdtri(np.median(freedom), prior_freedom, levels)
        return float(np.log(upper / median * expected[0] / expected[1]))

    prior_freedom = max(most_prior_freedom, 1)
    if excess(prior_freedom) > 0:
        prior_freedom = brentq(excess, 0.1, prior_freedom) if excess(0.1) < 0 else 0.1
    prior = median / fdtri(np.median(freedom), prior_freedom, 0.5)
    total = freedom + prior_freedom
    return (freedom * scatter + prior_freedom * prior) / total, total
