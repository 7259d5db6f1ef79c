#!/usr/bin/env python3
"""Drop poor cells, and deal the rest out by chromosome."""

from scuddo.cli.task import HERE, Files, Json, Number, run_task, settings_of
from scuddo.stages.qc import qc
from scuddo.store.atomic import write_json
from scuddo.store.quality import load_quality


def main(settings: Json, threads: Number, contacts: Files = None) -> None:
    qc(contacts or [], HERE, settings_of("qc", settings, threads))
    quality = load_quality(HERE / "qc.npz")
    write_json(HERE / "kept.json", {"cells": len(quality.order), "landmarks": quality.landmarks})


if __name__ == "__main__":
    run_task(main)
