#!/usr/bin/env python3
"""Impute one chromosome."""

from scuddo.cli.task import HERE, File, Json, run_task, settings_of
from scuddo.stages.impute import impute


def main(settings: Json, chromosome: File) -> None:
    impute(chromosome, HERE, settings_of("impute", settings))


if __name__ == "__main__":
    run_task(main)
