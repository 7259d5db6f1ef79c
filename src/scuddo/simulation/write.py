"""Write simulated, labelled cells."""

from pathlib import Path

import numpy as np

from scuddo._compute.parallel import thread_map
from scuddo._messages.progress import track
from scuddo._settings import parse_settings
from scuddo.outputs.formats.tsv import write_table
from scuddo.outputs.ownership import publishing
from scuddo.simulation import truth
from scuddo.simulation.binned import BinnedCells
from scuddo.simulation.design import Design, design
from scuddo.simulation.genes import write_genes
from scuddo.simulation.nuclei import Nuclei
from scuddo.simulation.settings import Simulation

_CELLS_PER_JOB = 50
_CONTACTS = {"scool": "cells.scool", "pairs": "cells.pairs.gz", "cell-pairs": "cells"}


def simulate(outdir: Path, wanted: Simulation, threads: int | None = None) -> dict[str, Path]:
    """Write the contacts and their truth. Returns the files, by the setting that reads each."""
    threads = parse_settings({"threads": threads}).workers
    plan = design(wanted)
    with publishing(outdir, "simulate") as staged:
        files = _write(staged, wanted, plan, threads)
    return {setting: outdir / path.name for setting, path in files.items()}


def _write(outdir: Path, wanted: Simulation, plan: Design, threads: int) -> dict[str, Path]:
    files = {"input": outdir / _CONTACTS[wanted.format], "metadata": outdir / "cells.tsv"}
    names = [f"cell_{n:0{len(str(wanted.cells))}d}" for n in range(1, wanted.cells + 1)]
    if wanted.format == "scool":
        cells = BinnedCells(wanted)
        planted = cells.tissue.planted
        _write_scool(files["input"], cells, names, threads)
    else:
        from scuddo.simulation import pairs

        nuclei = Nuclei(wanted)
        planted = nuclei.planted
        if wanted.format == "pairs":
            bases = pairs.barcodes(np.arange(wanted.cells), wanted.seed)
            names = [f"{barcode.decode()}-1" for barcode in bases]
            pairs.write_one_file(files["input"], nuclei, threads)
        else:
            pairs.write_files(files["input"], nuclei, names, threads)
        if wanted.genes:
            files["genes"], known = outdir / "genes.bed", outdir / "known_markers.tsv"
            write_genes(files["genes"], known, nuclei.genes, plan.layout)
            if wanted.marker_genes:
                files["known_markers"] = known
    write_table(files["metadata"], {"cell": names} | truth.cell_columns(wanted, plan))
    if wanted.planted:
        truth.write_planted(outdir / "planted.bedpe", plan.layout, planted)
    if plan.regions:
        truth.write_changed_regions(outdir / "changed_regions.bedpe", wanted, plan)
    if plan.karyotypes:
        truth.write_segments(outdir / "true_segments.tsv", plan)
    return files


def _write_scool(path: Path, cells: BinnedCells, names: list[str], threads: int) -> None:
    from scuddo.outputs.formats.coolers import write_scool

    numbers = range(len(names))
    jobs = [numbers[n : n + _CELLS_PER_JOB] for n in numbers[::_CELLS_PER_JOB]]
    drawn = thread_map(lambda job: [(names[n], cells.cell(n)) for n in job], jobs, threads)
    named = (cell for job in track(drawn, len(jobs), "Simulating") for cell in job)
    write_scool(path, cells.layout, named, cells.design.genome)
