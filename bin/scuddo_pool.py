#!/usr/bin/env python3
"""Add up the maps of one lot of groups, at every resolution, and balance them."""

from scuddo.cli.task import Files, Number, results_folder, run_task
from scuddo.stages.pool import pool


def main(threads: Number, pieces: Files = None) -> None:
    with results_folder() as out:
        pool(pieces or [], out, threads)


if __name__ == "__main__":
    run_task(main)
