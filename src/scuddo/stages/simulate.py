"""Simulate the cells of the pipeline's test profile: three types, on a few chromosomes."""

from pathlib import Path

from scuddo.inputs.listing import list_file, save_listing
from scuddo.simulation import write
from scuddo.simulation.settings import Simulation


def simulate(cells: int, outdir: str, out: Path) -> None:
    """Write `simulated/`, and a listing that names the cells as they will be in `outdir`."""
    simulation = Simulation(cells=cells, chromosomes="17,18,19", difference=0.2)
    write.simulate(out / "simulated", simulation)
    name = "simulated/cells.scool"
    save_listing(out / "listing.json", list_file(out / name, f"{outdir}/{name}"))
