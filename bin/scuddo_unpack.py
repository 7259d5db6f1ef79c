#!/usr/bin/env python3
"""Replace the archives among the inputs by their members."""

import json

from scuddo.cli.task import ABSENT, HERE, File, Files, Json, run_task, settings_of
from scuddo.inputs.listing import load_listing
from scuddo.stages.unpack import unpack


def main(settings: Json, listing: File, present: Json, archives: Files = None) -> None:
    """PRESENT says of each of the listing's archives whether it is among ARCHIVES."""
    staged = iter(archives or ())
    paths = [next(staged) if is_there else ABSENT for is_there in json.loads(present)]
    unpack(load_listing(listing), paths, HERE, settings_of("unpack", settings))


if __name__ == "__main__":
    run_task(main)
