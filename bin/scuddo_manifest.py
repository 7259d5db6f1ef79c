#!/usr/bin/env python3
"""Join the user's columns to the cells."""

from scuddo.cli.task import HERE, File, Json, run_task, settings_of, staged
from scuddo.inputs.listing import load_listing
from scuddo.stages.manifest import manifest


def main(settings: Json, listing: File, roster: File, qc: File, names: Json) -> None:
    metadata, own = staged(names).get("metadata"), settings_of("manifest", settings)
    manifest(load_listing(listing), roster, qc, metadata, HERE, own)


if __name__ == "__main__":
    run_task(main)
