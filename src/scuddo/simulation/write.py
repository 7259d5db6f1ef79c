"""Write simulated, labelled cells."""

from pathlib import Path

import numpy as np

from scuddo._compute.parallel import thread_map
from scuddo._genome.maps import Layout
from scuddo._messages.progress import track
from scuddo._settings import parse_settings
from scuddo.outputs.formats.tsv import write_table
from scuddo.outputs.ownership import publishing
from scuddo.simulation.design import Design, design
from scuddo.simulation.genes import write_genes
from scuddo.simulation.nuclei import Nuclei
from scuddo.simulation.settings import Simulation
from scuddo.simulation.tissue import PlantedRegion, Tissue
from scuddo.store.contacts import CellContacts, aggregate

_CELLS_PER_JOB = 50
_CONTACTS = {"scool": "cells.scool", "pairs": "cells.pairs.gz", "cell-pairs": "cells"}


def simulate(outdir: Path, wanted: Simulation, threads: int | None = None) -> dict[str, Path]:
    """Write the contacts and what is true of them. Returns the settings of a run on them."""
    threads = parse_settings({"threads": threads}).workers
    plan = design(wanted)
    with publishing(outdir, "simulate") as staged:
        files = _write(staged, wanted, plan, threads)
    return {setting: outdir / path.name for setting, path in files.items()}


def _write(outdir: Path, wanted: Simulation, plan: Design, threads: int) -> dict[str, Path]:
    files = {"input": outdir / _CONTACTS[wanted.format], "metadata": outdir / "cells.tsv"}
    names = [f"cell_{n:0{len(str(wanted.cells))}d}" for n in range(1, wanted.cells + 1)]
    if wanted.format == "scool":
        planted = _write_scool(files["input"], wanted, plan, names, threads)
    else:
        from scuddo.simulation import pairs

        nuclei = Nuclei(wanted)
        planted = nuclei.planted
        if wanted.format == "pairs":
            bases = pairs.barcodes(np.arange(wanted.cells), wanted.seed)
            names = [f"{each.decode()}-1" for each in bases]
            pairs.write_one_file(files["input"], nuclei, threads)
        else:
            pairs.write_files(files["input"], nuclei, names, threads)
        if wanted.genes:
            files["genes"], known = outdir / "genes.bed", outdir / "known_markers.tsv"
            write_genes(files["genes"], known, nuclei.genes, plan.layout)
            if wanted.marker_genes:
                files["known_markers"] = known
    write_table(files["metadata"], {"cell": names} | _truth(wanted, plan))
    if wanted.planted:
        _write_planted(outdir / "planted.bedpe", plan.layout, planted)
    return files


def _write_scool(
    path: Path, wanted: Simulation, plan: Design, names: list[str], threads: int
) -> list[PlantedRegion]:
    from scuddo.outputs.formats.coolers import write_scool

    tissue = Tissue(
        plan.layout,
        wanted.types,
        wanted.difference,
        wanted.batches,
        wanted.batch_effect,
        wanted.seed,
        wanted.families,
        wanted.family_difference,
    )

    def draw(n: int) -> tuple[str, CellContacts]:
        rng = np.random.default_rng([wanted.seed, 2, n])
        parts = [
            tissue.cell(rng, kind, plan.batches[n], depth, wanted.noise, wanted.planted)
            for kind, depth in plan.parts(n)
        ]
        chromosome, first, second = map(np.concatenate, zip(*parts, strict=True))
        return names[n], aggregate(plan.layout, chromosome, first, second, np.ones(len(first)))

    jobs = [
        range(wanted.cells)[n : n + _CELLS_PER_JOB] for n in range(0, wanted.cells, _CELLS_PER_JOB)
    ]
    drawn = thread_map(lambda job: [draw(n) for n in job], jobs, threads)
    cells = (cell for job in track(drawn, len(jobs), "Simulating") for cell in job)
    write_scool(path, plan.layout, cells, plan.genome)
    return tissue.planted


def _truth(wanted: Simulation, plan: Design) -> dict[str, list[str]]:
    """A doublet has no label and no family, so that no score counts it."""
    both = list(zip(plan.kinds.tolist(), plan.partners.tolist(), strict=True))
    sheet = {"label": [f"type_{a + 1}" if b < 0 else "" for a, b in both]}
    if wanted.families > 1:
        sheet["family"] = [f"family_{a % wanted.families + 1}" if b < 0 else "" for a, b in both]
    if wanted.batches > 1:
        sheet["batch"] = [f"batch_{batch + 1}" for batch in plan.batches]
    if wanted.doublets:
        sheet["true_doublet"] = [str(b >= 0) for _, b in both]
        sheet["mixture"] = ["" if b < 0 else f"type_{a + 1}+type_{b + 1}" for a, b in both]
    return sheet


def _write_planted(path: Path, layout: Layout, planted: list[PlantedRegion]) -> None:
    rows = []
    for kind, region in enumerate(planted, 1):
        name, size = layout.names[region.chromosome], layout.sizes[region.chromosome]
        ends = [
            (name, start * layout.resolution, min((start + region.width) * layout.resolution, size))
            for start in (region.first, region.second)
        ]
        rows.append((*ends[0], *ends[1], f"type_{kind}"))
    header = ("#chrom1", "start1", "end1", "chrom2", "start2", "end2", "name")
    write_table(path, dict(zip(header, zip(*rows, strict=True), strict=True)))
