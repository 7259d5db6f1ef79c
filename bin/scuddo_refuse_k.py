#!/usr/bin/env python3
"""Say why the input, or what QC kept of it, has too few cells for k."""

from pathlib import Path

from scuddo.cli.task import Number, run_task
from scuddo.stages.refuse_k import refuse_k


def main(k: Number, cells: Number, qc: Path | None = None) -> None:
    refuse_k(k, cells, qc)


if __name__ == "__main__":
    run_task(main)
