"""Writes balanced `.mcool` files.

Pseudobulk maps hold about three pixels per contact of a run. Written, coarsened and balanced by
cooler they take many times as long as all the rest of it (`benchmarks.biology`), so their chunks
are compressed here and handed to HDF5. The tests hold the files to those that cooler makes.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from scuddo._genome.maps import Array, Layout
from scuddo._version import __version__
from scuddo.biology.balancing import BalancingWeights
from scuddo.biology.pseudobulk import Pseudobulk
from scuddo.outputs.formats.forgiving import ForgivingFile
from scuddo.outputs.formats.tracks import bins_of
from scuddo.store.atomic import atomic
from scuddo.store.deflate import deflate

CHUNK = 2**16


def write_mcool(
    path: Path, levels: Iterable[tuple[Pseudobulk, BalancingWeights]], assembly: str | None
) -> None:
    """Each level is written as it comes."""
    with atomic(path) as temporary, ForgivingFile(temporary) as target:
        with h5py.File(target, "w") as file:
            file.attrs.update({"format": "HDF5::MCOOL", "format-version": 2})
            for pooled, weights in levels:
                group = file.create_group(f"resolutions/{pooled.layout.resolution}")
                write_bins(group, pooled.layout)
                _column(group, "bins/weight", weights.values).attrs.update(weights.facts)
                _write_pixels(group, pooled, target)
                group.attrs.update(cooler_attributes(pooled.layout, assembly))
                group.attrs.update({"nnz": len(pooled.counts), "sum": pooled.counts.sum()})
        target.check()


def cooler_attributes(layout: Layout, assembly: str | None) -> dict[str, Any]:
    return {
        "format": "HDF5::Cooler",
        "format-version": 3,
        "storage-mode": "symmetric-upper",
        "bin-type": "fixed",
        "bin-size": layout.resolution,
        "nbins": sum(layout.bins),
        "nchroms": len(layout.names),
        "genome-assembly": assembly or "unknown",
        "generated-by": f"scuddo-{__version__}",
        "metadata": "{}",
    }


def write_bins(group: Any, layout: Layout) -> None:
    kind = np.int32 if max(layout.sizes) < 2**31 else np.int64
    chrom, start, end = bins_of(layout)
    labels = h5py.enum_dtype({name: c for c, name in enumerate(layout.names)}, basetype="i4")
    group["chroms/name"] = np.array([name.encode() for name in layout.names])
    group["chroms/length"] = np.array(layout.sizes, kind)
    group["indexes/chrom_offset"] = np.cumsum((0, *layout.bins), dtype=np.int64)
    _column(group, "bins/chrom", chrom.astype(labels))
    _column(group, "bins/start", start.astype(kind))
    _column(group, "bins/end", end.astype(kind))


def _write_pixels(group: Any, pooled: Pseudobulk, target: ForgivingFile) -> None:
    starts, pixels = pooled.starts, len(pooled.counts)
    _column(group, "indexes/bin1_offset", starts)
    kinds = {"bin1_id": np.int32, "bin2_id": np.int32, "count": pooled.counts.dtype}
    datasets = [
        compressed_dataset(group, f"pixels/{name}", pixels, kind) for name, kind in kinds.items()
    ]
    for at in range(0, pixels, CHUNK):
        stop = min(at + CHUNK, pixels)
        low, high = np.searchsorted(starts, [at, stop - 1], "right")
        lengths = np.diff(starts[low - 1 : high + 1].clip(at, stop))
        rows = np.repeat(np.arange(low - 1, high, dtype=np.int32), lengths)
        parts = (rows, pooled.columns[at:stop], pooled.counts[at:stop])
        for dataset, values in zip(datasets, parts, strict=True):
            _put(dataset, at, values, min(pixels, CHUNK))
        target.check()


def compressed_dataset(group: Any, name: str, length: int, kind: Any) -> Any:
    chunks = (min(max(length, 1), CHUNK),)
    options = {"shuffle": True, "compression": "gzip", "compression_opts": 1, "maxshape": (None,)}
    return group.create_dataset(name, (length,), kind, chunks=chunks, **options)


def _column(group: Any, name: str, values: Array) -> Any:
    dataset = compressed_dataset(group, name, len(values), values.dtype)
    for at in range(0, len(values), CHUNK):
        _put(dataset, at, values[at : at + CHUNK], min(len(values), CHUNK))
    return dataset


def _put(dataset: Any, at: int, values: Array, size: int) -> None:
    """HDF5 stores whole chunks, so the last is filled up."""
    whole = values if len(values) == size else np.pad(values, (0, size - len(values)))
    dataset.id.write_direct_chunk((at,), deflate(whole))
