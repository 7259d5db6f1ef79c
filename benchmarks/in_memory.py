"""A run of the refined method with k, on cells in memory: the stages without their files."""

from typing import Any

import numpy as np

from scuddo._compute.parallel import single_threaded
from scuddo._genome.maps import PIXEL, Array, Layout
from scuddo._settings import Settings, parse_settings
from scuddo.clustering.batches import harmonise
from scuddo.clustering.partition import Clusterer
from scuddo.clustering.refit import refined_clusters
from scuddo.embedding.refined.method import Fused
from scuddo.stages.cluster import tested_clusters
from scuddo.store.contacts import Contacts


def refined_settings(**options: Any) -> Settings:
    return parse_settings({"method": "refined", "threads": 1} | options)


def contacts_of(table: Any, layout: Layout, factor: int = 1) -> Contacts:
    """From arrays `cell`, `chrom`, `row`, `col` and `count`, in bins `factor` times finer."""
    cell, chrom, row, col = (
        table[name].astype(np.int64) for name in ("cell", "chrom", "row", "col")
    )
    maps = cell * len(layout.names) + chrom
    keys, pixel = np.unique(maps << 32 | row // factor << 16 | col // factor, return_inverse=True)
    pixels = np.empty(len(keys), PIXEL)
    pixels["row"], pixels["col"] = keys >> 16 & 0xFFFF, keys & 0xFFFF
    pixels["count"] = np.bincount(pixel, table["count"])
    lengths = np.bincount(keys >> 32, minlength=(cell.max() + 1) * len(layout.names))
    return Contacts(layout, lengths.reshape(-1, len(layout.names)), pixels)


def starts(fused: Fused, k: int, settings: Settings, batches: Array | None = None) -> list[Array]:
    """What the refit starts from: V's clusters, the tree's, and V."""
    points = fused.coordinates.astype(float)
    with single_threaded():
        points = points if batches is None else harmonise(points, batches, settings)
        tested = tested_clusters(fused.features, fused.depth, batches, settings)
        return [Clusterer(points, k, settings)(k).labels, tested, points]


def clusters(fused: Fused, k: int, settings: Settings, batches: Array | None = None) -> Array:
    labels, tested, points = starts(fused, k, settings, batches)
    return refined_clusters(labels, tested, points, fused.features, fused.depth, batches, settings)
