#!/usr/bin/env python3
"""Count the contacts of each cell of one chunk."""

from scuddo.cli.task import HERE, File, Json, run_task, settings_of
from scuddo.stages.count import count


def main(settings: Json, contacts: File) -> None:
    count(contacts, HERE, settings_of("count", settings))


if __name__ == "__main__":
    run_task(main)
