#!/usr/bin/env python3
"""Impute one chromosome."""

from scuddo.cli.task import HERE, File, Files, Json, run_task, settings_of
from scuddo.stages.impute import impute


def main(settings: Json, kept: File, contacts: Files = None) -> None:
    impute(contacts or [], kept, HERE, settings_of("impute", settings))


if __name__ == "__main__":
    run_task(main)
