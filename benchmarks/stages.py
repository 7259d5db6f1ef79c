"""Where the time goes on one core, and how near each stage comes to the rate of GEMM."""

import logging
import shutil
import time
import timeit
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any, Literal

import numpy as np

import scuddo
from benchmarks.measure import print_table
from scuddo._parallel import single_threaded
from scuddo.outputs.ownership import WORK
from scuddo.store.quality import load_quality

_STAGES = ("ingest", "qc", "impute", "embed", "place", "fuse", "cluster", "pool", "export")


def _gemm_rate() -> float:
    """float32 operations per second."""
    square = np.ones((2000, 2000), np.float32)
    with single_threaded():
        return 2 * 2000.0**3 / min(timeit.repeat(lambda: square @ square, number=1, repeat=20))


def _operations(method: str, out: Path) -> dict[str, float]:
    """Of the main products, at the defaults, taking 4 terms of the series and 18 steps of MDS."""
    quality = load_quality(out / WORK / "qc/qc.npz")
    cells, landmarks, bins = len(quality.order), quality.landmarks, quality.layout.bins
    if method == "refined":
        return {"fuse": 9 * 4 * 23 * cells * 10 * sum(bins)}
    pixels = quality.shape["pixels"] / cells
    features = 26 * (sum(bins) - 12.5 * len(bins))
    series = 2 * float(np.mean(bins)) * (4 * 2 * pixels + 3 * 12 * sum(bins))
    placing = landmarks * (4 * features + 26 * 8 * 128)
    return {
        "impute": landmarks * series,
        "embed": landmarks**2
        * (2 * features + 26 * (18 * 96 + 7 * 64 + 1024 * (cells > landmarks))),
        "place": (cells - landmarks) * (series + placing),
    }


def _column(
    folder: Path, method: Literal["scuddo", "refined"], out: Path, rate: float
) -> list[str]:
    shutil.rmtree(out, ignore_errors=True)
    logger, handler = logging.getLogger("scuddo"), BufferingHandler(10**6)
    logger.setLevel(logging.DEBUG)
    logger.addHandler(handler)
    started = time.monotonic()
    cells = folder / "cells.scool"
    scuddo.run(cells, outdir=out, method=method, k=4, no_qc=True, no_report=True, threads=1)
    total = time.monotonic() - started
    logger.removeHandler(handler)
    timed: list[Any] = [each.args for each in handler.buffer if "stage took" in each.msg]
    seconds, operations = dict(timed), _operations(method, out)

    def entry(stage: str) -> str:
        share = f"{seconds[stage] / total:.0%}"
        if not operations.get(stage):
            return share
        return f"{share} ({operations[stage] / seconds[stage] / rate:.2f})"

    return [*map(entry, _STAGES), f"{total:.1f}"]


def print_profile(sets: dict[str, Path], out: Path) -> None:
    """In this process, so start-up is left out."""
    rate = _gemm_rate()
    methods: tuple[Literal["scuddo", "refined"], ...] = ("scuddo", "refined")
    columns = {
        f"{name}, `{method}`": _column(folder, method, out, rate)
        for name, folder in sets.items()
        for method in methods
    }
    title = f"Share of the time (and of GEMM's {rate / 1e9:.0f} GFLOP/s), one core"
    print_table(title, ["", *columns], zip([*_STAGES, "seconds"], *columns.values(), strict=True))
