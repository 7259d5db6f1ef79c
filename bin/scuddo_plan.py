#!/usr/bin/env python3
"""Check the run as a whole, and cut its reading into tasks."""

from scuddo.cli.task import HERE, File, Files, Json, run_task, settings_of, staged
from scuddo.inputs.listing import load_listing
from scuddo.inputs.scan import load_scans
from scuddo.stages.budget import sizes
from scuddo.stages.plan import plan
from scuddo.store.atomic import write_json


def main(settings: Json, listing: File, names: Json, scans: Files = None) -> None:
    listed = load_listing(listing)
    found = load_scans(scans or [], len(listed.files))
    planned = plan(settings_of("plan", settings), listed, found, staged(names))
    planned.save(HERE)
    write_json(HERE / "sizes.json", sizes(planned))


if __name__ == "__main__":
    run_task(main)
