#!/usr/bin/env python3
"""Write the MultiQC report and the plots."""

from scuddo.cli.task import HERE, Files, run_task
from scuddo.stages.report import report


def main(files: Files = None) -> None:
    report(files or [], HERE)


if __name__ == "__main__":
    run_task(main)
