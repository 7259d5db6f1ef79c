"""Where the time of a run goes, stage by stage."""

import logging
import shutil
from collections.abc import Mapping
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import scuddo
from benchmarks.measure import print_table
from scuddo.cli.guard import short_lived


def _seconds(options: Mapping[str, Any], out: Path) -> dict[str, float]:
    shutil.rmtree(out, ignore_errors=True)
    logger, handler = logging.getLogger("scuddo"), BufferingHandler(10**6)
    logger.setLevel(logging.DEBUG)
    logger.addHandler(handler)
    with short_lived():
        scuddo.run(outdir=out, no_report=True, threads=2, **options)
    logger.removeHandler(handler)
    timed: list[Any] = [each.args for each in handler.buffer if "stage took" in each.msg]
    return dict(timed)


def print_profile(runs: Mapping[str, Mapping[str, Any]], out: Path) -> None:
    """In this process, so start-up is left out. `runs` are options of `scuddo.run`."""
    columns = [_seconds(options, out) for options in runs.values()]
    rows = [[n, *(f"{own[n] / sum(own.values()):.0%}" for own in columns)] for n in columns[0]]
    rows.append(["seconds", *(f"{sum(own.values()):.1f}" for own in columns)])
    print_table("Share of the time, two cores", ["", *runs], rows)
