#!/usr/bin/env python3
"""Read the files of one plan, and store their contacts."""

from scuddo.cli.task import HERE, File, Files, Number, run_task
from scuddo.inputs.plan import load_plan
from scuddo.stages.ingest import ingest


def main(plan: File, threads: Number, files: Files = None) -> None:
    ingest([(load_plan(plan), files or [])], HERE, threads)


if __name__ == "__main__":
    run_task(main)
