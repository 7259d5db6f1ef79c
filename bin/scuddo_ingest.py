#!/usr/bin/env python3
"""Read one chunk of cells."""

from scuddo.cli.task import HERE, File, Files, Number, run_task
from scuddo.stages.ingest import ingest


def main(plan: File, threads: Number, files: Files = None) -> None:
    ingest(plan, files or [], HERE, threads)


if __name__ == "__main__":
    run_task(main)
