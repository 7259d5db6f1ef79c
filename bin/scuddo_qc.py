#!/usr/bin/env python3
"""Drop poor cells, put the rest in order, and size the tasks that follow."""

import json

from scuddo._settings import parse_settings
from scuddo.cli.task import HERE, File, Files, Json, run_task, settings_of, staged
from scuddo.inputs.roster import load_roster
from scuddo.running.budget import requests
from scuddo.stages.qc import qc
from scuddo.store.atomic import write_json
from scuddo.store.imputations import load_imputations
from scuddo.store.quality import load_quality


def main(settings: Json, roster: File, names: Json, counts: Files = None) -> None:
    listed, barcode_map = map(staged(names).get, ("cells", "barcode_map"))
    declared = settings_of("qc", settings)
    saved = qc(counts or [], load_roster(roster), listed, HERE, declared, barcode_map)
    quality = load_quality(saved)
    tasks = {
        "cells": len(quality.order),
        "landmarks": quality.landmarks,
        "imputations": [task._asdict() for task in load_imputations(HERE / "imputations.json")],
        "megabytes": requests(quality.shape, quality.stored, parse_settings(json.loads(settings))),
    }
    write_json(HERE / "tasks.json", tasks)


if __name__ == "__main__":
    run_task(main)
