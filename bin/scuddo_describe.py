#!/usr/bin/env python3
"""Find each group's markers, name, compartments and cell cycle."""

import json

from scuddo.biology.study import Study
from scuddo.cli.task import HERE, File, Files, Number, run_task
from scuddo.outputs.summary import instead, summary
from scuddo.stages.describe import describe
from scuddo.store.clustering import save_clustering


def main(threads: Number, tables: File, files: Files = None) -> None:
    describe(files or [], tables, Study(files or []), HERE, threads)
    save_clustering(HERE, [*(files or []), *tables.iterdir()])
    metrics = json.loads((HERE / "metrics.json").read_bytes())
    warnings = [f"Warning: {each}" for each in metrics["warnings"]]
    print(*warnings, *summary(metrics), *instead(metrics), sep="\n")


if __name__ == "__main__":
    run_task(main)
