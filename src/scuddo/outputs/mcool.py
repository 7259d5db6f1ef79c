"""Writes balanced `.mcool` files.

Pooled maps hold about three pixels for each contact of a run. Written, coarsened and balanced by
cooler they take many times as long as all the rest of it (`benchmarks.biology`), so their chunks
are compressed here and handed to HDF5. The tests hold the files to those that cooler makes.
"""

import threading
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from scuddo import __version__
from scuddo._maps import Array, Layout
from scuddo.biology.balancing import Weights
from scuddo.biology.pooling import Pooled
from scuddo.outputs.coolers import GenomePixels
from scuddo.outputs.forgiving import ForgivingFile
from scuddo.outputs.tracks import bins_of
from scuddo.store.atomic import atomic
from scuddo.store.deflate import deflate

_CHUNK = 2**16
_BATCH = 64 * _CHUNK
# h5py hands over a finished chunk without taking its own lock. So while several threads write,
# every use of HDF5 is under this one, down to the release of its objects.
_HDF5 = threading.Lock()


def write_mcool(path: Path, levels: Iterable[tuple[Pooled, Weights]], assembly: str | None) -> None:
    """Each level is written as it comes. Other threads may meanwhile use HDF5 only through this."""
    with atomic(path) as temporary, ForgivingFile(temporary) as target:
        with _HDF5:
            file = h5py.File(target, "w")
            file.attrs.update({"format": "HDF5::MCOOL", "format-version": 2})
        try:
            for pooled, weights in levels:
                name = f"resolutions/{pooled.layout.resolution}"
                with _HDF5:
                    _lay_out(file.create_group(name), pooled, weights, assembly)
                for column, length, at, values in _batches(pooled, weights):
                    chunks = list(_compressed(values, min(length, _CHUNK)))
                    with _HDF5:
                        _put(file[f"{name}/{column}"], at, chunks)
                    target.check()
        finally:
            with _HDF5:
                file.close()
                del file
        target.check()


def read_within(path: Path, layout: Layout) -> GenomePixels:
    """The pixels within chromosomes of one level."""
    with h5py.File(path, locking=False) as file:
        pixels = file[f"resolutions/{layout.resolution}/pixels"]
        bin1, bin2, count = (pixels[name][:] for name in ("bin1_id", "bin2_id", "count"))
    chromosome = bins_of(layout)[0]
    is_cis = chromosome[bin1] == chromosome[bin2]
    return GenomePixels(bin1[is_cis].astype(int), bin2[is_cis].astype(int), count[is_cis])


def _attributes(pooled: Pooled, assembly: str | None) -> dict[str, Any]:
    return {
        "format": "HDF5::Cooler",
        "format-version": 3,
        "storage-mode": "symmetric-upper",
        "bin-type": "fixed",
        "bin-size": pooled.layout.resolution,
        "nbins": len(pooled.starts) - 1,
        "nchroms": len(pooled.layout.names),
        "nnz": len(pooled.counts),
        "sum": pooled.counts.sum(),
        "genome-assembly": assembly or "unknown",
        "generated-by": f"scuddo-{__version__}",
        "metadata": "{}",
    }


def _position_type(layout: Layout) -> type:
    return np.int32 if max(layout.sizes) < 2**31 else np.int64


def _lay_out(group: Any, pooled: Pooled, weights: Weights, assembly: str | None) -> None:
    """One level's attributes and small tables, and its long columns without their values."""
    layout, bins, pixels = pooled.layout, len(weights.values), len(pooled.counts)
    group.attrs.update(_attributes(pooled, assembly))
    group["chroms/name"] = np.array([name.encode() for name in layout.names])
    group["chroms/length"] = np.array(layout.sizes, _position_type(layout))
    group["indexes/chrom_offset"] = np.cumsum((0, *layout.bins), dtype=np.int64)
    labels = h5py.enum_dtype({name: c for c, name in enumerate(layout.names)}, basetype="i4")
    columns = {
        "bins/chrom": (bins, labels),
        "bins/start": (bins, _position_type(layout)),
        "bins/end": (bins, _position_type(layout)),
        "bins/weight": (bins, np.float64),
        "indexes/bin1_offset": (bins + 1, np.int64),
        "pixels/bin1_id": (pixels, np.int32),
        "pixels/bin2_id": (pixels, np.int32),
        "pixels/count": (pixels, pooled.counts.dtype),
    }
    options = {"shuffle": True, "compression": "gzip", "compression_opts": 1, "maxshape": (None,)}
    for name, (length, kind) in columns.items():
        chunks = (min(max(length, 1), _CHUNK),)
        group.create_dataset(name, (length,), kind, chunks=chunks, **options)
    group["bins/weight"].attrs.update(weights.facts)


def _batches(pooled: Pooled, weights: Weights) -> Iterator[tuple[str, int, int, Array]]:
    """The long columns: a name, its whole length, and some values with the place of the first."""
    chrom, start, end = bins_of(pooled.layout)
    starts, pixels = pooled.starts, len(pooled.counts)
    by_bin = {
        "bins/chrom": chrom.astype(np.int32),
        "bins/start": start.astype(_position_type(pooled.layout)),
        "bins/end": end.astype(_position_type(pooled.layout)),
        "bins/weight": weights.values,
        "indexes/bin1_offset": starts,
    }
    yield from ((name, len(values), 0, values) for name, values in by_bin.items())
    for at in range(0, pixels, _BATCH):
        lengths = np.diff(starts.clip(at, at + _BATCH))
        yield "pixels/bin1_id", pixels, at, np.arange(len(lengths), dtype=np.int32).repeat(lengths)
        yield "pixels/bin2_id", pixels, at, pooled.columns[at : at + _BATCH]
        yield "pixels/count", pixels, at, pooled.counts[at : at + _BATCH]


def _compressed(values: Array, size: int) -> Iterator[bytes]:
    """HDF5 stores whole chunks, so the last is filled up."""
    for at in range(0, len(values), size):
        own = values[at : at + size]
        yield deflate(own if len(own) == size else np.pad(own, (0, size - len(own))))


def _put(dataset: Any, at: int, chunks: list[bytes]) -> None:
    for n, chunk in enumerate(chunks):
        dataset.id.write_direct_chunk((at + n * _CHUNK,), chunk)
