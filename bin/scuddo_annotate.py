#!/usr/bin/env python3
"""Read the user's genes, known markers and track, and check them against the genome."""

from scuddo.cli.task import HERE, File, Json, run_task, staged
from scuddo.inputs.plan import load_plan
from scuddo.stages.annotate import annotate
from scuddo.store.annotation import save_annotation


def main(names: Json, plan: File) -> None:
    layout = load_plan(plan).reference.layout
    save_annotation(HERE / "annotation.npz", annotate(staged(names), layout))


if __name__ == "__main__":
    run_task(main)
