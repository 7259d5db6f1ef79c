"""Batch correction, and how far batches mix."""

from typing import Any

import numpy as np

from scuddo.method.maps import Array


def harmonise(points: Array, batches: Array, seed: int) -> Array:
    """Points (n, dimensions) with the shifts between `batches` (n,) taken out by Harmony."""
    import harmonypy

    scale = np.sqrt(np.square(points).sum(axis=1).mean()) or 1.0
    result = harmonypy.run_harmony(
        points / scale,
        {"batch": batches},
        ["batch"],
        nclust=int(np.clip(round(len(points) / 30), 2, 100)),
        random_state=seed,
        ncores=1,
        verbose=False,
    )
    corrected: Array = np.asarray(result.Z_corr, np.float64) * scale
    return corrected


def mixing(graph: Any, batches: Array) -> float:
    """The share of links that join two batches, over the share if batches were shuffled."""
    links = graph.tocoo()
    sizes, n = np.bincount(batches).astype(float), len(batches)
    by_chance = 1 - np.sum(sizes * (sizes - 1)) / (n * (n - 1))
    return float(np.mean(batches[links.row] != batches[links.col]) / by_chance)
