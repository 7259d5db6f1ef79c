"""Whether values on a line have a gap between two groups, or are one hill that was cut."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, exprel, xlogy

from scuddo._maps import Array

# The shares of a side's cells that may stand for its peak.
_PEAKS = (0.5, 0.8, 1.0)
# A gap spans this much of the way between the sides. Narrower holes come by chance.
_NARROWEST = 0.2
_SLOPES = np.linspace(-12, 12, 97)[:, None]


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
    between, found = ordered[first : last + 1], [Gap()]
    for steps in np.unique(
        np.geomspace(1, last - first, 2 * int(np.log2(last - first))).astype(int)
    ):
        widths = between[steps:] - between[:-steps]
        start = first + int(widths.argmax())
        left, right = ordered[: start + 1], ordered[start + steps :]
        if widths.max() >= _NARROWEST and min(len(left), len(right)) >= 3:
            found.append(_weigh(left, steps, right))
    return min(found, key=lambda gap: gap.p_flat)


def _weigh(left: Array, steps: int, right: Array) -> Gap:
    """The evidence of a valley that takes `steps` sorted values from `left` to `right`."""
    low, high = float(left[-1]), float(right[0])
    (first, one), (second, two) = _peak(left, steps, high - low), _peak(right, steps, high - low)
    starts, stops, counts = np.array([one, (low, high, steps), two]).T
    densities = counts / (stops - starts)
    # The best exponential through the three stretches is the hollowest of such hills.
    slopes = _SLOPES / (stops[2] - starts[0])
    masses = (stops - starts) * exprel(slopes * (stops - starts)) * np.exp(slopes * (starts - low))
    expected = masses / masses.sum(axis=1, keepdims=True) * counts.sum()
    deviance = 2 * xlogy(counts, counts / expected).sum(axis=1)
    hollow = expected[deviance.argmin(), 1] > steps
    z = np.sqrt(max(deviance.min(), 0)) if hollow else 0
    valley = (steps - 1) / (high - low) / densities[::2].min()
    return Gap(float(z), max(first, second), float(valley), low, high)


def _peak(side: Array, steps: int, width: float) -> tuple[float, tuple[float, float, int]]:
    """The run of a side that is most surely denser than the valley: a p-value, and the run.

    On a flat density, one run's share of the width of two runs has a Beta distribution.
    """
    runs = []
    for count in {int(np.ceil(share * (len(side) - 1))) for share in _PEAKS} - {1}:
        spans = side[count:] - side[:-count] + 1e-9
        span, start = spans.min(), side[spans.argmin()]
        p = float(betainc(count, steps, span / (span + width)))
        runs.append((p, (start, start + span, count)))
    return min(runs)
