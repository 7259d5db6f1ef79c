"""`imputed_held_out.tsv`: how well raw and imputed maps predict contacts that were held out."""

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


def held_out_rows(correlations: Mapping[str, Array], resolution: int) -> list[HeldOutRow]:
    """`correlations` has, by chromosome, r (cells, raw and imputed, diagonals from 1), or NaN."""
    rows = []
    for name, by_cell in correlations.items():
        for diagonal, pairs in enumerate(by_cell.transpose(2, 0, 1), 1):
            if len(known := pairs[~np.isnan(pairs[:, 0])]):
                means = known.mean(axis=0, dtype=float).tolist()
                rows.append(HeldOutRow(name, diagonal, diagonal * resolution, len(known), *means))
    return rows


def mean_correlations(rows: list[HeldOutRow]) -> tuple[float, float]:
    """The mean r of the raw and of the imputed maps, over all cells of these rows."""
    pairs = [(row.r_raw, row.r_imputed) for row in rows]
    raw, imputed = np.average(pairs, 0, [row.cells for row in rows]).tolist()
    return raw, imputed


def held_out_metrics(rows: list[HeldOutRow]) -> dict[str, Any]:
    """For `metrics.json`. Both are None if no contact off the diagonal could be held out."""
    means = [round(r, 4) for r in mean_correlations(rows)] if rows else [None, None]
    return dict(zip(("held_out_r_raw", "held_out_r"), means, strict=True))


def held_out_warnings(metrics: Mapping[str, Any]) -> list[str]:
    if metrics["held_out_r"] is None or metrics["held_out_r"] >= metrics["held_out_r_raw"]:
        return []
    advice = " Try --imputed-method fitted." * (metrics["method"] != "fitted")
    return [
        "The imputed maps predict held-out contacts less well than the raw maps do "
        f"(r = {metrics['held_out_r']:.3f} against {metrics['held_out_r_raw']:.3f}).{advice}"
    ]
