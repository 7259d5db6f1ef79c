"""Figures for `Result.plot`. They are pyplot's, so that a notebook shows them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from scuddo.outputs.report.drawing import TRUETYPE_FONTS, house_style


class _TrueTypeFigure(Figure):
    """The user saves a figure after our style has been left, so it brings the fonts' setting."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with plt.rc_context(TRUETYPE_FONTS):
            super().savefig(*arguments, **options)


@contextmanager
def pyplot_style() -> Iterator[None]:
    """`house_style`, for drawing through pyplot."""
    # The first figure loads the backend. Jupyter's then turns inline plotting on in the rcParams,
    # and leaving the style would undo that. So the backend is loaded beforehand.
    plt.close(plt.figure())
    with house_style():
        yield


def new_figure(size: tuple[float, float], layout: str | None = "constrained") -> Figure:
    """An empty figure of this size in inches."""
    return plt.figure(figsize=size, layout=layout, FigureClass=_TrueTypeFigure)


def new_axes(size: tuple[float, float]) -> Axes:
    """The only axes of a new figure of this size in inches."""
    return new_figure(size).add_subplot()
