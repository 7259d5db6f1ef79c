"""`imputed_held_out.tsv`: how well imputed maps and two baselines predict held-out contacts."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from scuddo._genome.maps import Array


class HeldOutRow(NamedTuple):
    """A row of `imputed_held_out.tsv`."""

    chrom: str
    diagonal: int
    distance: int
    cells: int
    r_raw: float
    r_imputed: float
    r_pseudobulk: float = float("nan")


def held_out_rows(correlations: Mapping[str, Array], resolution: int) -> list[HeldOutRow]:
    """The rows of the table, from each chromosome's `held_out_correlations`."""
    rows = []
    for name, by_cell in correlations.items():
        for diagonal, by_predictor in enumerate(by_cell.transpose(2, 0, 1), 1):
            if len(known := by_predictor[~np.isnan(by_predictor[:, 0])]):
                means = known.mean(axis=0, dtype=float).tolist()
                rows.append(HeldOutRow(name, diagonal, diagonal * resolution, len(known), *means))
    return rows


class MeanCorrelations(NamedTuple):
    raw: float
    imputed: float
    pseudobulk: float


def mean_correlations(rows: list[HeldOutRow]) -> MeanCorrelations:
    """The mean r of each predictor, over all cells of these rows."""
    values = [(row.r_raw, row.r_imputed, row.r_pseudobulk) for row in rows]
    return MeanCorrelations(*np.average(values, 0, [row.cells for row in rows]).tolist())


def held_out_metrics(rows: list[HeldOutRow]) -> dict[str, Any]:
    """The means for `metrics.json`, or None if no contact off the diagonal could be held out."""
    names = ("held_out_r_raw", "held_out_r", "held_out_r_pseudobulk")
    means = [round(r, 4) for r in mean_correlations(rows)] if rows else [None] * len(names)
    return dict(zip(names, means, strict=True))


def held_out_warnings(metrics: Mapping[str, Any]) -> list[str]:
    """A warning if the imputed maps predict less well than the better of the two baselines."""
    if (imputed := metrics["held_out_r"]) is None:
        return []
    best, baseline = max(
        (metrics["held_out_r_raw"], "the raw maps do"),
        (metrics["held_out_r_pseudobulk"], "the pseudobulk of all cells does"),
    )
    if imputed >= best:
        return []
    advice = "" if metrics["method"] == "fitted" else " Try --imputed-method fitted."
    return [
        f"The imputed maps predict held-out contacts less well than {baseline} "
        f"(r = {imputed:.3f} against {best:.3f}).{advice}"
    ]
