"""Write simulated, labelled cells."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scuddo import _values as values
from scuddo._errors import InputError, Problems
from scuddo._limits import MAX_BINS
from scuddo._maps import Array, Layout
from scuddo._parallel import thread_map
from scuddo._progress import track
from scuddo._settings import parse_settings
from scuddo.inputs.genome.assemblies import GENOMES
from scuddo.outputs.coolers import write_scool
from scuddo.outputs.tsv import write_table
from scuddo.simulation.settings import RANGES, Simulation
from scuddo.simulation.tissue import Tissue
from scuddo.store.contacts import CellContacts, aggregate

_CELLS_PER_JOB = 50


@dataclass(frozen=True)
class _Design:
    """Each cell's type, batch and depth."""

    kinds: Array
    batches: Array
    depths: Array


def simulate(outdir: Path, wanted: Simulation) -> None:
    """Write `cells.scool`, `cells.tsv` and, if a difference is planted, `planted.bedpe`."""
    _check(wanted)
    genome, layout = _layout(wanted)
    tissue = Tissue(
        layout, wanted.types, wanted.difference, wanted.batches, wanted.batch_effect, wanted.seed
    )
    design = _design(wanted)
    names = [f"cell_{n:0{len(str(wanted.cells))}d}" for n in range(1, wanted.cells + 1)]

    def draw(n: int) -> tuple[str, CellContacts]:
        rng = np.random.default_rng([wanted.seed, 2, n])
        kind, batch, depth = design.kinds[n], design.batches[n], int(design.depths[n])
        chromosome, first, second = tissue.cell(
            rng, kind, batch, depth, wanted.noise, wanted.planted
        )
        return names[n], aggregate(layout, chromosome, first, second, np.ones(len(first)))

    jobs = [
        range(wanted.cells)[n : n + _CELLS_PER_JOB] for n in range(0, wanted.cells, _CELLS_PER_JOB)
    ]
    drawn = thread_map(lambda job: [draw(n) for n in job], jobs, parse_settings({}).workers)
    cells = (cell for job in track(drawn, len(jobs), "Simulating") for cell in job)
    write_scool(outdir / "cells.scool", layout, cells, genome)

    sheet = {"cell": names, "label": [f"type_{kind + 1}" for kind in design.kinds]}
    if wanted.batches > 1:
        sheet["batch"] = [f"batch_{batch + 1}" for batch in design.batches]
    write_table(outdir / "cells.tsv", sheet)
    if wanted.planted:
        _write_planted(outdir / "planted.bedpe", tissue)
    else:
        (outdir / "planted.bedpe").unlink(missing_ok=True)


def _check(wanted: Simulation) -> None:
    problems = Problems()
    for name, (low, high) in RANGES.items():
        if not low <= (value := getattr(wanted, name)) <= high:
            problems.add(f"Invalid value '{value}' for '{name}': must be from {low} to {high}.")
    if wanted.cells < wanted.types:
        problems.add(f"{wanted.cells} cells cannot hold {wanted.types} types. Raise 'cells'.")
    if wanted.rare and wanted.types < 2:
        problems.add("A rare type needs a common one beside it. Raise 'types'.")
    problems.raise_any()


def _layout(wanted: Simulation) -> tuple[str, Layout]:
    given = parse_settings({"resolution": wanted.resolution, "chromosomes": wanted.chromosomes})
    try:
        genome = values.one_of(*GENOMES)(wanted.genome)
    except ValueError as error:
        raise InputError(f"Invalid value '{wanted.genome}' for 'genome': {error}") from None
    sizes = GENOMES[genome]
    main = [name for name in sizes if name[3:].isdigit() or name == "chrX"]
    asked = {"chr" + name.upper().removeprefix("CHR") for name in given.chromosomes or main}
    if unknown := sorted(asked - set(sizes)):
        raise InputError(f"{genome} has no {', '.join(unknown)}. Check 'chromosomes'.")
    names = tuple(name for name in sizes if name in asked)
    layout = Layout(names, tuple(sizes[name] for name in names), given.resolution)
    if max(layout.bins) > MAX_BINS or min(layout.bins) < 2:
        raise InputError(f"Each chromosome needs 2 to {MAX_BINS:,} bins. Change 'resolution'.")
    return genome, layout


def _design(wanted: Simulation) -> _Design:
    rng = np.random.default_rng([wanted.seed, 1])
    kinds = np.arange(wanted.cells) % (wanted.types - bool(wanted.rare))
    if wanted.rare:
        kinds[: max(1, round(wanted.rare * wanted.cells))] = wanted.types - 1
    batches = rng.permutation(wanted.cells) % wanted.batches
    depths = wanted.depth * np.exp(wanted.depth_spread * rng.normal(size=wanted.cells).clip(-3, 3))
    return _Design(rng.permutation(kinds), batches, depths.round())


def _write_planted(path: Path, tissue: Tissue) -> None:
    layout, rows = tissue.layout, []
    for kind, region in enumerate(tissue.planted, 1):
        name, size = layout.names[region.chromosome], layout.sizes[region.chromosome]
        ends = [
            (name, start * layout.resolution, min((start + region.width) * layout.resolution, size))
            for start in (region.first, region.second)
        ]
        rows.append((*ends[0], *ends[1], f"type_{kind}"))
    header = ("#chrom1", "start1", "end1", "chrom2", "start2", "end2", "name")
    write_table(path, dict(zip(header, zip(*rows, strict=True), strict=True)))
