#!/usr/bin/env python3
"""Embed the cells from one diagonal of all chromosomes."""

from scuddo.cli.task import HERE, Files, Json, run_task, settings_of
from scuddo.stages.embed import embed


def main(settings: Json, parts: Files = None, model: bool = False) -> None:
    embed(parts or [], HERE, settings_of("embed", settings), model=model)


if __name__ == "__main__":
    run_task(main)
