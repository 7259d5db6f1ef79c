#!/usr/bin/env python3
"""Simulate labelled cells of three types, on a few chromosomes."""

from scuddo.cli.task import HERE, Number, Text, run_task
from scuddo.stages.simulate import simulate


def main(cells: Number, outdir: Text) -> None:
    simulate(cells, outdir, HERE)


if __name__ == "__main__":
    run_task(main)
