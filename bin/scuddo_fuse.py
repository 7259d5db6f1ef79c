#!/usr/bin/env python3
"""Fuse the diagonals' embeddings into one."""

from scuddo.cli.task import HERE, File, Files, Json, Number, run_task, settings_of
from scuddo.stages.fuse import fuse


def main(settings: Json, threads: Number, qc: File, files: Files = None) -> None:
    embedded, placed = (
        [path for path in files or [] if path.name.startswith(kind)]
        for kind in ("embedded", "placed")
    )
    fuse(embedded, placed, qc, HERE, settings_of("fuse", settings, threads))


if __name__ == "__main__":
    run_task(main)
