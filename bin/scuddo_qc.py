#!/usr/bin/env python3
"""Name the cells, drop poor ones, and put the rest in order."""

from scuddo.cli.task import HERE, File, Files, Json, run_task, settings_of, staged
from scuddo.inputs.roster import load_roster
from scuddo.stages.qc import qc
from scuddo.store.atomic import write_json
from scuddo.store.quality import load_quality


def main(settings: Json, roster: File, names: Json, counts: Files = None) -> None:
    listed, own = staged(names).get("cells"), settings_of("qc", settings)
    quality = load_quality(qc(counts or [], load_roster(roster), listed, HERE, own))
    kept = {"cells": len(quality.order), "landmarks": quality.landmarks}
    measured = {"shape": quality.shape, "stored": quality.stored.as_dict()}
    write_json(HERE / "kept.json", kept | {"measured": measured})


if __name__ == "__main__":
    run_task(main)
