#!/usr/bin/env python3
"""List the files that --input names."""

import json

from scuddo.cli.task import ABSENT, HERE, File, run_task
from scuddo.io.listing import save_listing
from scuddo.stages.listing import list_file, list_names


def main(found: File, file: File = ABSENT) -> None:
    """FOUND has the input's `name`, and the `files` and `folders` of a folder or a glob."""
    given = json.loads(found.read_bytes())
    if "files" in given:
        listing = list_names(given["files"], given["name"], given["folders"])
    else:
        listing = list_file(file, given["name"])
    save_listing(HERE / "listing.json", listing)


if __name__ == "__main__":
    run_task(main)
