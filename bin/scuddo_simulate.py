#!/usr/bin/env python3
"""Simulate labelled cells of three types, on a few chromosomes."""

from scuddo.cli.task import HERE, Number, run_task
from scuddo.stages.simulate import simulate
from scuddo.stages.simulation_settings import Simulation


def main(cells: Number) -> None:
    simulate(HERE / "simulated", Simulation(cells=cells, chromosomes="17,18,19", difference=0.2))


if __name__ == "__main__":
    run_task(main)
