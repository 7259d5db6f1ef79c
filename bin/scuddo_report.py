#!/usr/bin/env python3
"""Write the MultiQC report and the plots."""

from scuddo.cli.task import Files, results_folder, run_task
from scuddo.stages.report import report


def main(files: Files = None) -> None:
    with results_folder() as out:
        report(files or [], out)


if __name__ == "__main__":
    run_task(main)
