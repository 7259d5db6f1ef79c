#!/usr/bin/env python3
"""Add up each cluster's contacts, and find what sets it apart."""

from scuddo.cli.task import HERE, File, Files, Json, Number, run_task, settings_of
from scuddo.stages.pool import pool


def main(settings: Json, threads: Number, qc: File, clusters: File, contacts: Files = None) -> None:
    pool(contacts or [], qc, clusters, HERE, settings_of("pool", settings, threads))


if __name__ == "__main__":
    run_task(main)
