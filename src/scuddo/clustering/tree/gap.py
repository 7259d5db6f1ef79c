"""Whether values on a line have a gap between two groups, or are one hill that was cut."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import betainc, exprel, xlogy

from scuddo._maps import Array

# The shares of a side's cells that may stand for its peak.
_PEAKS = (0.5, 0.8, 1.0)
# A gap spans this much of the way between the sides. Narrower holes come by chance.
_NARROWEST = 0.2
_SLOPES = np.linspace(-12, 12, 97)[:, None]

# Sorted values: the first, the last, and the steps between them.
_Run = tuple[float, float, int]


@dataclass(frozen=True)
class Gap:
    """The emptiest stretch between two peaks, from `low` to `high`.

    `valley` is its density over that of the lower peak. `z` is how many standard errors it lies
    below any hill whose tails fall at least exponentially. `p_flat` is its chance on a flat tail.
    """

    z: float = 0.0
    p_flat: float = 1.0
    valley: float = 1.0
    low: float = 0.0
    high: float = 0.0


def find_gap(values: Array) -> Gap:
    """The gap between the values around 0 and those around 1."""
    ordered = np.sort(values)
    below = int(np.searchsorted(ordered, 0.5))
    if min(below, len(ordered) - below) < 3:
        return Gap()
    first, last = below // 2, (below + len(ordered) - 1) // 2
    between, valleys = ordered[first : last + 1], []
    for steps in _spans(last - first):
        widths = between[steps:] - between[:-steps]
        start = first + (widest := int(widths.argmax()))
        if widths[widest] >= _NARROWEST and min(start + 1, len(ordered) - start - steps) >= 3:
            peaks = _peaks(ordered[: start + 1], steps, ordered[start + steps :])
            valleys.append((*peaks, (ordered[start], ordered[start + steps], steps)))
    best = min(valleys, key=lambda each: each[0], default=None)
    return _weigh(*best) if best and best[0] < 1 else Gap()


@cache
def _spans(most: int) -> list[int]:
    """The numbers of sorted values that a valley may take."""
    return sorted({int(each) for each in np.geomspace(1, most, 2 * int(np.log2(most)))})


def _weigh(p_flat: float, one: _Run, two: _Run, between: _Run) -> Gap:
    """The evidence of a valley `between` two peaks."""
    low, high, steps = between
    starts, stops, counts = np.array([one, between, two]).T
    densities = counts / (stops - starts)
    # The best exponential through the three stretches is the hollowest of such hills.
    slopes = _SLOPES / (stops[2] - starts[0])
    masses = (stops - starts) * exprel(slopes * (stops - starts)) * np.exp(slopes * (starts - low))
    expected = masses / masses.sum(axis=1, keepdims=True) * counts.sum()
    deviance = 2 * xlogy(counts, counts / expected).sum(axis=1)
    hollow = expected[deviance.argmin(), 1] > steps
    z = np.sqrt(max(deviance.min(), 0)) if hollow else 0
    valley = (steps - 1) / (high - low) / densities[::2].min()
    return Gap(float(z), p_flat, float(valley), float(low), float(high))


def _peaks(left: Array, steps: int, right: Array) -> tuple[float, _Run, _Run]:
    """The peak on each side of a valley of `steps` values, after the larger of their p-values."""
    (first, one), (second, two) = (
        _peak(side, steps, right[0] - left[-1]) for side in (left, right)
    )
    return max(first, second), one, two


def _peak(side: Array, steps: int, width: float) -> tuple[float, _Run]:
    """The run of a side that is most surely denser than the valley: a p-value, and the run.

    On a flat density, one run's share of the width of two runs has a Beta distribution.
    """
    runs = []
    for count in {math.ceil(share * (len(side) - 1)) for share in _PEAKS} - {1}:
        spans = side[count:] - side[:-count] + 1e-9
        span, start = spans[at := spans.argmin()], side[at]
        p = float(betainc(count, steps, span / (span + width)))
        runs.append((p, (start, start + span, count)))
    return min(runs)
