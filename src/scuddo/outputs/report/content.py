"""Sections as MultiQC custom content. Each file stands alone, so any MultiQC run can take it in."""

import base64
import io
import json
from collections.abc import Mapping
from functools import cache
from html import escape
from importlib.resources import files
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from PIL import Image

from scuddo._genome.maps import Array
from scuddo.outputs.report.charts import (
    Bars,
    CategoryColours,
    Lines,
    Picture,
    Scatter,
    Section,
    ValueColours,
)
from scuddo.outputs.report.colours import GRADIENT, RED
from scuddo.outputs.report.markup import shorten

_SCREEN_SCALE = 0.72
_MOST_IMAGE_BYTES = 600_000
_PARENT = {
    "parent_id": "scuddo",
    "parent_name": "scuddo",
    "parent_description": "Groups single cells by their Hi-C contact maps.",
}


@cache
def _asset(name: str) -> str:
    return files("scuddo.outputs.report").joinpath("assets", name).read_text("utf-8")


def custom_content(section: Section, images: Mapping[str, Image.Image]) -> dict[str, Any]:
    anchor, body = f"scuddo_{section.anchor}", section.body
    head = {
        "id": anchor,
        **_PARENT,
        "section_name": section.title,
        # MultiQC reads descriptions as Markdown, but for a block of HTML.
        "description": f"<p>{section.description}</p>" if section.description else "",
    }
    if isinstance(body, Lines):
        return head | _lines(body, anchor)
    if isinstance(body, Bars):
        return head | _bars(body, anchor)
    if isinstance(body, Scatter):
        body = _scatter(body, anchor)
    elif isinstance(body, Picture):
        body = picture_html(body, images[body.figure])
    page = f'<style>{_asset("report.css")}</style><div class="scuddo">{body}</div>'
    return head | {"plot_type": "html", "data": page}


def picture_html(picture: Picture, image: Image.Image) -> str:
    """The image as WebP, made smaller until it fits its share of the page."""
    width = round(image.width * _SCREEN_SCALE)
    while True:
        image.save(packed := io.BytesIO(), "WEBP", quality=90, method=1)
        if packed.tell() <= _MOST_IMAGE_BYTES:
            break
        image = image.resize((image.width * 4 // 5, image.height * 4 // 5))
    address = f"data:image/webp;base64,{base64.b64encode(packed.getvalue()).decode()}"
    return f'<img alt="{escape(picture.alternative_text)}" width="{width}" src="{address}">'


def _rounded(values: Array, digits: int = 4) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in values.tolist()]


def _plot(chart: Lines | Bars, anchor: str) -> dict[str, Any]:
    return {"id": f"{anchor}_plot", "title": chart.title, "series_label": False}


def _lines(chart: Lines, anchor: str) -> dict[str, Any]:
    marks = [
        {"value": x, "color": RED, "width": 1, "dash": dash, "label": name}
        for (name, x), dash in zip(chart.marks.items(), ("dash", "dot"), strict=False)
    ]
    options = {
        "xlab": chart.x_title,
        "ylab": chart.y_title,
        "xsuffix": "",
        "ysuffix": "",
        "xlog": chart.log_x,
        "ylog": chart.log_y,
        "x_lines": marks,
        "colors": {series.name: series.colour for series in chart.series},
        "style": "lines+markers" if chart.dots else "lines",
        "showlegend": len(chart.series) > 1,
        "tt_label": "%{x:,}: %{y:.3~g}",
        "hide_empty": False,
        "height": 400,
    }
    data = {
        series.name: list(zip(_rounded(series.x, 5), _rounded(series.y), strict=True))
        for series in chart.series
    }
    return {"plot_type": "linegraph", "pconfig": _plot(chart, anchor) | options, "data": data}


def _bars(chart: Bars, anchor: str) -> dict[str, Any]:
    options = {
        "ylab": chart.x_title,
        "sort_samples": False,
        "tt_decimals": 0,
        "height": min(200 + 30 * len(chart.rows), 900),
    }
    return {
        "plot_type": "bargraph",
        "pconfig": _plot(chart, anchor) | options,
        "categories": {name: {"name": name, "color": c} for name, (c, _) in chart.parts.items()},
        "data": {
            row: {name: counts[n] for name, (_, counts) in chart.parts.items()}
            for n, row in enumerate(chart.rows)
        },
    }


def _scatter(chart: Scatter, anchor: str) -> str:
    """MultiQC's own scatter plot makes a trace of each point, which stalls at a few thousand."""
    views = [
        {
            "title": view.title,
            "xTitle": view.x_title,
            "yTitle": view.y_title,
            "scaled": view.scaled,
            "x": _rounded(view.points[:, 0]),
            "y": _rounded(view.points[:, 1]),
        }
        for view in chart.views
    ]
    data = {
        "cells": [shorten(cell) for cell in chart.cells],
        "views": views,
        "colourings": [_colouring(colouring) for colouring in chart.colourings],
    }
    text = json.dumps(data, separators=(",", ":"), allow_nan=False, ensure_ascii=False)
    inert = text.replace("<", "\\u003c")
    return (
        f'<div id="{anchor}_plot" class="scuddo-scatter">'
        f'<script type="application/json">{inert}</script>'
        f"<script>{_asset('scatter.js')}</script></div>"
    )


def _colouring(colouring: CategoryColours | ValueColours) -> dict[str, Any]:
    if isinstance(colouring, CategoryColours):
        texts, of_cell = np.unique(colouring.texts, return_inverse=True)
        listed = {"codes": colouring.codes, "texts": texts, "textOf": of_cell}
        return vars(colouring) | {name: values.tolist() for name, values in listed.items()}
    scale = [[stop, to_hex(colormaps[GRADIENT](stop))] for stop in np.linspace(0, 1, 9).tolist()]
    return vars(colouring) | {"values": colouring.values.round(2).tolist(), "scale": scale}
