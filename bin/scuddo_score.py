#!/usr/bin/env python3
"""Give each cell of one chunk its gene scores and its A/B scores."""

from scuddo.biology.study import Study
from scuddo.cli.task import HERE, File, Files, Number, run_task
from scuddo.stages.score import score


def main(threads: Number, contacts: File, profiles: File, study: Files = None) -> None:
    score(contacts, Study(study or []), profiles, HERE, threads)


if __name__ == "__main__":
    run_task(main)
