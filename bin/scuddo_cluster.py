#!/usr/bin/env python3
"""Join the user's columns to the cells, and cluster the embedding."""

from scuddo.cli.task import HERE, File, Json, Number, run_task, settings_of, staged
from scuddo.inputs.listing import load_listing
from scuddo.stages.cluster import cluster
from scuddo.stages.manifest import manifest


def main(
    settings: Json, threads: Number, fused: File, qc: File, listing: File, roster: File, names: Json
) -> None:
    metadata, barcode_map = map(staged(names).get, ("metadata", "barcode_map"))
    declared = settings_of("manifest", settings)
    joined = manifest(load_listing(listing), roster, qc, metadata, HERE, declared, barcode_map)
    cluster(fused, qc, joined, HERE, settings_of("cluster", settings, threads))


if __name__ == "__main__":
    run_task(main)
