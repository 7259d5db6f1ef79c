#!/usr/bin/env python3
"""Count what describes the groups in one chunk of contacts."""

from scuddo.biology.study import Study
from scuddo.cli.task import File, Files, Number, results_folder, run_task
from scuddo.stages.tally import tally


def main(threads: Number, contacts: File, study: Files = None) -> None:
    with results_folder() as out:
        tally(contacts, Study(study or []), out, threads)


if __name__ == "__main__":
    run_task(main)
