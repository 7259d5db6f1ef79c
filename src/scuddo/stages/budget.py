"""The memory that the pipeline requests for its tasks, which follows the size of the data."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from scuddo._maps import Layout
from scuddo._settings import Settings
from scuddo.running.memory import task_memory

if TYPE_CHECKING:
    from scuddo.stages.manifest import Planned

_MB = 2**20
_STEP_MB = 256
_LEAST_MB = 1024
# Libraries and a block of a file's rows, and then each pixel while it is sorted and stored.
_READING = 700 * _MB
_PIXEL = 32


def _request(estimate: int) -> int:
    """Megabytes, with a quarter to spare."""
    return max(_LEAST_MB, -(-5 * estimate // (4 * _STEP_MB * _MB)) * _STEP_MB)


def _pixels(maps: int, layout: Layout) -> int:
    return maps * sum(bins * (bins + 1) // 2 for bins in layout.bins)


def sizes(planned: "Planned") -> dict[str, Any]:
    """The `shape` of the data for `requests`, and the megabytes to `ingest` each chunk."""
    layout = planned.plans[0].reference.layout
    cells = len(planned.manifest.cells)
    return {
        "shape": {"cells": cells, "pixels": planned.pixels, "layout": layout.as_dict()},
        "ingest": [
            _request(_READING + _PIXEL * min(rows, _pixels(len(plan.cells), layout)))
            for plan, rows in zip(planned.plans, planned.rows, strict=True)
        ],
    }


def requests(shape: Mapping[str, Any], settings: Settings) -> dict[str, int]:
    """Megabytes for a task of each later stage. `shape` has `cells`, `pixels` and the `layout`."""
    layout = Layout.from_dict(shape["layout"])
    needs = task_memory(shape["cells"], layout, settings)
    pooling = needs["qc"] + _PIXEL * min(shape["pixels"], _pixels(2, layout))
    needs = {"pool": pooling, "export": needs["cluster"]} | needs
    return {stage: _request(need) for stage, need in needs.items()}
