"""The memory that the pipeline requests for its tasks, which follows the size of the data."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from scuddo._genome.maps import Layout
from scuddo._settings import Settings
from scuddo._system.limits import PILE_ROWS
from scuddo.running.memory import impute_maps_memory, task_memory, write_maps_memory

if TYPE_CHECKING:
    from scuddo.stages._map_request import MapRequest
    from scuddo.stages.plan import Planned
    from scuddo.stages.plan_maps import MapTask

_MB = 2**20
_STEP_MB = 256
_LEAST_MB = 1024
# Bytes for the libraries and the blocks of text that are being parsed.
_READING = 600 * _MB
# Bytes per row while it is sorted, and while it waits to be stored.
_SORTED_ROW, _STORED_ROW = 60, 12


def _request(estimate: int) -> int:
    """The megabytes to request for an estimate in bytes: a quarter more, rounded up."""
    return max(_LEAST_MB, -(-5 * estimate // (4 * _STEP_MB * _MB)) * _STEP_MB)


def ingest_requests(planned: "Planned") -> list[int]:
    """Megabytes to ingest each plan."""
    needs = []
    for plan in planned.plans:
        reads = [read for part in plan.parts for read in part]
        at_once = max(read.rows // len(read.cells) if read.cells else PILE_ROWS for read in reads)
        # A table is taken to have a barcode for every thirty rows.
        barcodes = sum(read.rows for read in reads if not read.cells) // 30
        stored = min(sum(read.rows for read in reads), 2 * plan.chunk_rows)
        held = _SORTED_ROW * at_once + _STORED_ROW * stored + 300 * min(barcodes, 10_000_000)
        needs.append(_request(_READING + held))
    return needs


def requests(shape: Mapping[str, int], stored: Layout, settings: Settings) -> dict[str, int]:
    """Megabytes for a task of each stage after QC, from the sizes that QC measured."""
    return {stage: _request(need) for stage, need in task_memory(shape, stored, settings).items()}


def impute_maps_request(task: "MapTask") -> int:
    """Megabytes to impute the maps of one chromosome, or one group of scaffolds."""
    return _request(impute_maps_memory(task.request, task.contacts.cells, task.contacts.pixels))


def write_maps_request(request: "MapRequest", cells: int) -> int:
    """Megabytes to join the imputed maps of so many `cells` into one file."""
    return _request(write_maps_memory(request, cells))
