#!/usr/bin/env python3
"""Add up the maps of one lot of groups, at every resolution, and balance them."""

from scuddo.cli.task import HERE, Files, Number, run_task
from scuddo.stages.pool import pool


def main(threads: Number, pieces: Files = None) -> None:
    pool(pieces or [], HERE, threads)


if __name__ == "__main__":
    run_task(main)
