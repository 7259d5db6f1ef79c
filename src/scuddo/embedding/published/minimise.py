"""L-BFGS in float32.

SciPy's would change a released result: its line search leads to other local minima of the stress,
and so to other distances in V. `benchmarks.libraries` shows that, and the time that it would add.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from scuddo._genome.maps import Array

_MEMORY = 6
_PATIENCE = 3
_HALVINGS = 8


def minimise(
    objective: Callable[[Array], tuple[float, Array]],
    point: Array,
    first_step: float,
    iterations: int,
    tolerance: float,
) -> Array:
    """Descend from `point` until the last few steps gain less than `tolerance` each.

    `objective` gives a value and its gradient. `first_step` scales the first gradient.
    """
    value, gradient = objective(point)
    values, scale = [value], first_step
    history: deque[tuple[Array, Array, float]] = deque(maxlen=_MEMORY)
    for _ in range(iterations):
        step = _direction(gradient, history, scale)
        for _ in range(_HALVINGS):
            value, next_gradient = objective(point + step)
            if value < values[-1]:
                break
            step *= 0.5
        else:
            break
        change = next_gradient - gradient
        if (curvature := float(np.vdot(step, change))) > 1e-20:
            history.append((step, change, curvature))
            scale = curvature / float(np.vdot(change, change))
        point, gradient = point + step, next_gradient
        values.append(value)
        if len(values) > _PATIENCE and values[-1 - _PATIENCE] - value < _PATIENCE * tolerance:
            break
    return point


def _direction(gradient: Array, history: deque[tuple[Array, Array, float]], scale: float) -> Array:
    """The two-loop recursion."""
    direction, weights = -gradient, []
    for step, change, curvature in reversed(history):
        weights.append(float(np.vdot(step, direction)) / curvature)
        direction -= weights[-1] * change
    direction *= scale
    for step, change, curvature in history:
        direction += (weights.pop() - float(np.vdot(change, direction)) / curvature) * step
    return direction
