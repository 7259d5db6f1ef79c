#!/usr/bin/env python3
"""Impute the other cells of one chunk, and place them against the landmarks."""

from scuddo.cli.task import HERE, File, Files, Json, Number, run_task, settings_of
from scuddo.stages.place import place


def main(settings: Json, threads: Number, contacts: File, kept: File, models: Files = None) -> None:
    place(contacts, kept, models or [], HERE, settings_of("place", settings, threads))


if __name__ == "__main__":
    run_task(main)
