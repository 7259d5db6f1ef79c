#!/usr/bin/env python3
"""Take a quick look at one batch of files."""

import json

from scuddo.cli.task import ABSENT, HERE, File, Files, Json, run_task, settings_of
from scuddo.stages.scan import scan


def main(settings: Json, batch: File, files: Files = None) -> None:
    """BATCH has the `names` from index `first` on, and the `sizes` of those that are in FILES."""
    given, staged = json.loads(batch.read_bytes()), iter(files or ())
    paths = [next(staged) if size is not None else ABSENT for size in given["sizes"]]
    scan(settings_of("scan", settings), given["names"], given["first"], paths, HERE, given["sizes"])


if __name__ == "__main__":
    run_task(main)
