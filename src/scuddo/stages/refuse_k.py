"""Say why the input, or what QC kept of it, has too few cells for k."""

from pathlib import Path

from scuddo.stages.manifest import check_k
from scuddo.stages.qc import require_cells
from scuddo.store.quality import load_quality


def refuse_k(k: int, cells: int, qc: Path | None) -> None:
    if qc:
        require_cells(load_quality(qc), k, f"k = {k}")
    check_k([k], cells)
