"""Write what is true of simulated cells: their labels, changed regions and copy number."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scuddo._genome.maps import Layout
from scuddo.outputs.formats.tsv import write_table
from scuddo.simulation.clones import NORMAL_COPIES
from scuddo.simulation.design import Design
from scuddo.simulation.samples import CHANGED_TYPE, condition_of
from scuddo.simulation.settings import Simulation
from scuddo.simulation.tissue import PlantedRegion

_BEDPE = ("#chrom1", "start1", "end1", "chrom2", "start2", "end2", "name")


def cell_columns(wanted: Simulation, plan: Design) -> dict[str, list[str]]:
    """The columns of `cells.tsv`. A doublet has no label or family, so that no score counts it."""
    both = list(zip(plan.kinds.tolist(), plan.partners.tolist(), strict=True))
    columns = {"label": [f"type_{a + 1}" if b < 0 else "" for a, b in both]}
    if wanted.families > 1:
        columns["family"] = [f"family_{a % wanted.families + 1}" if b < 0 else "" for a, b in both]
    if wanted.batches > 1:
        columns["batch"] = [f"batch_{batch + 1}" for batch in plan.batches]
    if wanted.samples > 1:
        columns["sample"] = [f"sample_{sample + 1}" for sample in plan.samples]
    if wanted.conditions > 1:
        conditions = (condition_of(wanted, sample) for sample in plan.samples)
        columns["condition"] = [_condition_name(wanted, condition) for condition in conditions]
    if wanted.clones:
        columns["clone"] = [f"clone_{clone}" if clone else "normal" for clone in plan.clones]
    if wanted.doublets:
        columns["true_doublet"] = [str(b >= 0) for _, b in both]
        columns["mixture"] = ["" if b < 0 else f"type_{a + 1}+type_{b + 1}" for a, b in both]
    return columns


def _condition_name(wanted: Simulation, condition: int) -> str:
    if not condition:
        return "control"
    return "treated" if wanted.conditions == 2 else f"treated_{condition}"


def write_planted(path: Path, layout: Layout, planted: list[PlantedRegion]) -> None:
    """Write each type's planted region as BEDPE."""
    rows = []
    for kind, region in enumerate(planted, 1):
        name, size = layout.names[region.chromosome], layout.sizes[region.chromosome]
        ends = [
            (name, start * layout.resolution, min((start + region.width) * layout.resolution, size))
            for start in (region.first, region.second)
        ]
        rows.append((*ends[0], *ends[1], f"type_{kind}"))
    _write_rows(path, _BEDPE, rows)


def write_changed_regions(path: Path, wanted: Simulation, plan: Design) -> None:
    """Write the regions that conditions change as BEDPE, with the fold change as the score."""
    rows = []
    for condition, regions in plan.regions.items():
        change = (f"type_{CHANGED_TYPE + 1}", regions.fold, ".", ".")
        for start in regions.starts:
            first = _interval(plan.layout, start, regions.size)
            second = _interval(plan.layout, start + regions.gap, regions.size)
            rows.append((*first, *second, *change, _condition_name(wanted, condition)))
    _write_rows(path, (*_BEDPE, "fold_change", "strand1", "strand2", "condition"), rows)


def write_segments(path: Path, plan: Design) -> None:
    """Write each clone's segments of equal copy number, which cover the whole genome."""
    rows = []
    for clone, karyotype in plan.karyotypes.items():
        edges = karyotype.edges
        for start, size, copies in zip(edges[:-1], np.diff(edges), karyotype.copies, strict=True):
            segment = _interval(plan.layout, start, size)
            rows.append((f"clone_{clone}", *segment, copies, copies / NORMAL_COPIES))
    _write_rows(path, ("clone", "chrom", "start", "end", "copies", "ratio"), rows)


def _interval(layout: Layout, start: int, size: int) -> tuple[str, int, int]:
    """The chromosome, start and end of a stretch of the chromosomes laid end to end."""
    offsets = np.cumsum([0, *layout.sizes])
    chromosome = int(np.searchsorted(offsets, start, "right")) - 1
    start -= offsets[chromosome]
    return layout.names[chromosome], start, start + size


def _write_rows(path: Path, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    write_table(path, dict(zip(header, zip(*rows, strict=True), strict=True)))
