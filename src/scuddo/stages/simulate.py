"""Simulate the cells of the pipeline's test profile: three types, on a few chromosomes."""

from pathlib import Path

from scuddo.simulation import write
from scuddo.simulation.settings import Simulation


def simulate(cells: int, out: Path) -> None:
    wanted = Simulation(cells=cells, chromosomes="17,18,19", difference=0.2)
    write.simulate(out / "simulated", wanted)
