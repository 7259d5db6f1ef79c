"""Say why the input, or what QC kept of it, has too few cells for k."""

from pathlib import Path

from scuddo.stages.plan import check_k
from scuddo.stages.qc import require_cells
from scuddo.store.quality import load_quality


def refuse_k(k: int, cells: int, qc: Path | None) -> None:
    if qc:
        quality = load_quality(qc)
        check_k([k], len(quality.cells))
        require_cells(quality, k, f"k = {k}")
    check_k([k], cells)
