#!/usr/bin/env python3
"""Fuse the diagonals' embeddings into one."""

from scuddo.cli.task import HERE, Files, Json, run_task, settings_of
from scuddo.stages.fuse import fuse


def main(settings: Json, embedded: Files = None) -> None:
    fuse(embedded or [], HERE, settings_of("fuse", settings))


if __name__ == "__main__":
    run_task(main)
