#!/usr/bin/env python3
"""Fuse all bands into the embedding V."""

from scuddo.cli.task import HERE, File, Files, Json, Number, run_task, settings_of
from scuddo.stages.fuse import fuse


def main(settings: Json, threads: Number, qc: File, files: Files = None) -> None:
    fuse(files or [], qc, HERE, settings_of("fuse", settings, threads))


if __name__ == "__main__":
    run_task(main)
