#!/usr/bin/env python3
"""Find each group's markers, name, compartments and cell cycle."""

import json

from scuddo.biology.study import Study
from scuddo.cli.task import File, Files, Number, results_folder, run_task
from scuddo.outputs.summary import instead, summary
from scuddo.stages.describe import describe
from scuddo.store.clustering import save_clustering


def main(threads: Number, tables: File, files: Files = None) -> None:
    with results_folder() as out:
        describe(files or [], tables, Study(files or []), out, threads)
        save_clustering(out, [*(files or []), *tables.iterdir()])
    metrics = json.loads((out / "metrics.json").read_bytes())
    warnings = [f"Warning: {warning}" for warning in metrics["warnings"]]
    print(*warnings, *summary(metrics), *instead(metrics), sep="\n")


if __name__ == "__main__":
    run_task(main)
