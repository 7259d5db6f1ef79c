"""What Jupyter shows: a run's progress, and a summary of its result."""

import html
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from scuddo._messages.progress import log


class _StatusLine(logging.Handler):
    """Each step replaces the last, in one line of the notebook. Warnings stay."""

    def __init__(self) -> None:
        from IPython.display import display

        super().__init__()
        self._line = display({"text/plain": "scuddo: starting"}, raw=True, display_id=True)

    def show(self, text: str) -> None:
        self._line.update({"text/plain": f"scuddo: {text}"}, raw=True)

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            print(f"Warning: {record.getMessage()}", file=sys.stderr)
        else:
            self.show(record.getMessage())


@contextmanager
def progress_shown() -> Iterator[None]:
    """In a Jupyter kernel whose user has not set up logging. Anywhere else it does nothing."""
    shell = "IPython" in sys.modules and sys.modules["IPython"].get_ipython()
    if not hasattr(shell, "kernel") or log.level or log.hasHandlers():
        yield
        return
    log.addHandler(status := _StatusLine())
    log.setLevel(logging.INFO)
    try:
        yield
        status.show("done")
    finally:
        log.removeHandler(status)
        log.setLevel(logging.NOTSET)


def summary_html(lines: list[str], metrics: dict[str, Any]) -> str:
    """The closing summary, a row for each of the first groups, and the warnings."""
    description = metrics.get("description", {})
    groups = description.get("groups", [])
    columns = {
        description.get("group_column") or "cluster": [group["name"] for group in groups],
        "cells": [f"{group['cells']:,}" for group in groups],
        "suggested type": [group["suggested_type"] or "" for group in groups],
        "first marker genes": [", ".join(group["first_genes"][:5]) for group in groups],
        "marker regions": [group["marker_regions"] for group in groups],
    }
    columns = {title: values for title, values in columns.items() if any(values)}

    def row(tag: str, values: Any) -> str:
        cells = (f"<{tag}>{html.escape(str(value))}</{tag}>" for value in values)
        return f"<tr>{''.join(cells)}</tr>"

    rows = [row("td", values) for values in zip(*columns.values(), strict=True)]
    text = html.escape("\n".join(lines))
    parts = [f"<b>scuddo result</b><pre>{text}</pre>"]
    if rows:
        more = f"<p>and {len(rows) - 12} more</p>" * (len(rows) > 12)
        parts.append(f"<table>{row('th', columns)}{''.join(rows[:12])}</table>{more}")
    if warnings := metrics.get("warnings"):
        items = "".join(f"<li>{html.escape(text)}</li>" for text in warnings)
        parts.append(
            f"<details><summary>Warnings: {len(warnings)}</summary><ul>{items}</ul></details>"
        )
    return "".join(parts)
