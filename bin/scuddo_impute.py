#!/usr/bin/env python3
"""Describe the cells of one chunk, and impute its landmarks."""

from scuddo.cli.task import HERE, File, Json, run_task, settings_of
from scuddo.stages.impute import impute


def main(settings: Json, contacts: File, qc: File) -> None:
    impute(contacts, qc, HERE, settings_of("impute", settings))


if __name__ == "__main__":
    run_task(main)
