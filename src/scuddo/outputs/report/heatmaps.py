"""Contact maps, drawn on megabase axes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from scuddo._genome.maps import Array
from scuddo.outputs.report.drawing import panels

HEAT = LinearSegmentedColormap.from_list(
    "contacts", ["#ffffff", "#ffeda0", "#feb24c", "#f03b20", "#99000d", "#1a0003"]
).with_extremes(bad="white")


def mirrored(upper: Array) -> Array:
    """A whole map from its upper triangle."""
    return upper + np.triu(upper, 1).T


def log_range(maps: Array) -> LogNorm:
    """A colour scale for maps (..., side, side), which the main diagonal does not stretch."""
    off = maps[..., ~np.eye(maps.shape[-1], dtype=bool)]
    held = off[off > 0] if (off > 0).any() else np.ones(1)
    low, high = np.quantile(held, [0.02, 0.998])
    return LogNorm(low / 2, max(high, 2 * low))


def draw_map(axes: Axes, values: Array, norm: Normalize, megabases: float) -> AxesImage:
    """Draw a whole chromosome's map, which is `megabases` long."""
    extent = (0, megabases, megabases, 0)
    image = axes.imshow(values, HEAT, norm, extent=extent, interpolation="none")
    axes.spines[:].set_visible(True)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
    return image


def map_panels(count: int) -> tuple[Figure, list[Axes]]:
    """Square panels, up to five in a row, with room for one colour bar."""
    rows = -(-count // 5)
    figure, places = panels(count, -(-count // rows), 2.9, 2.9)
    figure.set_figwidth(figure.get_figwidth() + 0.6)
    figure.set_layout_engine("compressed")
    return figure, places
