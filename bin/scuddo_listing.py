#!/usr/bin/env python3
"""List the files that --input names."""

import json

from scuddo.cli.task import ABSENT, HERE, File, run_task
from scuddo.stages.listing import listing


def main(found: File, file: File = ABSENT) -> None:
    listing(json.loads(found.read_bytes()), file, HERE)


if __name__ == "__main__":
    run_task(main)
