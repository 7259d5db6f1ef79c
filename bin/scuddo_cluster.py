#!/usr/bin/env python3
"""Cluster the cells, and print the run's summary."""

import json

from scuddo.cli.task import HERE, File, Json, Number, run_task, settings_of
from scuddo.outputs.summary import instead, summary
from scuddo.stages.cluster import cluster


def main(settings: Json, threads: Number, fused: File, qc: File, manifest: File) -> None:
    cluster(fused, qc, manifest, HERE, settings_of("cluster", settings, threads))
    metrics = json.loads((HERE / "metrics.json").read_bytes())
    warnings = (f"Warning: {each}" for each in metrics["warnings"])
    print(*warnings, *summary(metrics), *instead(metrics), sep="\n")


if __name__ == "__main__":
    run_task(main)
