#!/usr/bin/env python3
"""Cluster the cells."""

from scuddo.cli.task import HERE, File, Json, Number, run_task, settings_of
from scuddo.stages.cluster import cluster


def main(settings: Json, threads: Number, fused: File, qc: File, manifest: File) -> None:
    cluster(fused, qc, manifest, HERE, settings_of("cluster", settings, threads))


if __name__ == "__main__":
    run_task(main)
