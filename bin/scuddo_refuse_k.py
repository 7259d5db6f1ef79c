#!/usr/bin/env python3
"""Say why the input, or what QC kept of it, has too few cells for k."""

from pathlib import Path

from scuddo.cli.task import Number, run_task
from scuddo.io.quality import load_quality
from scuddo.stages.manifest import check_k
from scuddo.stages.qc import require_cells


def main(k: Number, cells: Number, qc: Path | None = None) -> None:
    if qc:
        require_cells(load_quality(qc), k, f"k = {k}")
    check_k([k], cells)


if __name__ == "__main__":
    run_task(main)
