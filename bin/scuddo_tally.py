#!/usr/bin/env python3
"""Count what describes the groups in one chunk of contacts."""

from scuddo.biology.study import Study
from scuddo.cli.task import HERE, File, Files, Number, run_task
from scuddo.stages.tally import tally


def main(threads: Number, contacts: File, study: Files = None) -> None:
    tally(contacts, Study(study or []), HERE, threads)


if __name__ == "__main__":
    run_task(main)
