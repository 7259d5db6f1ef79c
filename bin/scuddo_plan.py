#!/usr/bin/env python3
"""Check the run as a whole, read its annotation, and cut its reading into tasks."""

from scuddo.cli.task import HERE, File, Files, Json, run_task, settings_of, staged
from scuddo.inputs.listing import load_listing
from scuddo.inputs.scan import load_scans
from scuddo.running.budget import ingest_requests
from scuddo.stages.plan import plan
from scuddo.store.atomic import write_json


def main(settings: Json, listing: File, names: Json, scans: Files = None) -> None:
    listed, tables = load_listing(listing), staged(names)
    scanned = load_scans(scans or [], len(listed.files))
    declared = settings_of("plan", settings)
    planned = plan(declared, listed, scanned, tables)
    planned.save(HERE)
    write_json(HERE / "requests.json", ingest_requests(planned))

    from scuddo.stages.annotate import SETTINGS, annotate
    from scuddo.store.annotation import save_annotation

    if tables.keys() & SETTINGS:
        annotation = annotate(tables, planned.plans[0].reference.layout, declared)
        save_annotation(HERE / "annotation.npz", annotation)


if __name__ == "__main__":
    run_task(main)
