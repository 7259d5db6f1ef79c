#!/usr/bin/env python3
"""Check the run as a whole, and cut its cells into chunks."""

import json

from scuddo.cli.task import HERE, File, Files, Json, run_task, settings_of
from scuddo.inputs.listing import load_listing
from scuddo.stages.budget import sizes
from scuddo.stages.manifest import Named, make_manifest
from scuddo.store.atomic import write_json


def main(settings: Json, listing: File, names: Json, scans: Files = None) -> None:
    """NAMES has what the user calls each table, which is staged under its setting's name."""
    tables = {role: Named(HERE / role, name) for role, name in json.loads(names).items()}
    own = settings_of("manifest", settings)
    planned = make_manifest(own, load_listing(listing), scans or [], HERE, **tables)
    write_json(HERE / "sizes.json", sizes(planned))


if __name__ == "__main__":
    run_task(main)
