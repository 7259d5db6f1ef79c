"""The tracks of a chunk's cells. Those of shallow cells are mostly zeros, which are left out."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from scuddo._compute.jit import compiled
from scuddo._compute.simd import BYTES, bit_count, bits_above, lowest_bit
from scuddo._maps import Array
from scuddo.store.records import Stored, save

_ONE = np.uint64(1)


def save_tracks(
    path: Path, meta: Mapping[str, Any], described: Mapping[str, Array], places: Array
) -> None:
    """`places` are the cells' positions in QC's order."""
    arrays, widths = {"places": places}, {}
    for name, rows in described.items():
        if rows.dtype != np.uint8 or 2 * (filled := np.count_nonzero(rows)) >= rows.size:
            arrays[name] = rows
            continue
        widths[name] = rows.shape[1]
        arrays[name] = values = np.empty(filled, np.uint8)
        arrays[f"{name}.bits"] = bits = np.empty((len(rows), -(-rows.shape[1] // BYTES)), np.uint64)
        _pack(np.ascontiguousarray(rows).reshape(-1), rows.shape[1], bits, values)
    save(path, "tracks", {**meta, "widths": widths}, arrays)


class Tracks:
    """Each track of all cells, in QC's order. It is read from the files when it is asked for."""

    def __init__(self, paths: Sequence[Path]) -> None:
        files = [Stored(path, "tracks") for path in paths]
        self.meta = files[0].meta
        groups: dict[tuple[int, ...], list[Stored]] = {}
        for file in files:
            groups.setdefault(tuple(file.meta.get("chromosomes", ())), []).append(file)
        self._groups = [_Group(groups[chromosomes]) for chromosomes in sorted(groups)]

    def __getitem__(self, name: str) -> Array:
        """The chromosomes' tracks side by side, on one scale. Their profiles are added up."""
        if len(self._groups) == 1:
            return self._groups[0][name]
        if name == "profile":
            total: Array = sum((group[name] for group in self._groups[1:]), self._groups[0][name])
            return total
        peaks = np.array([group[f"{name}.peak"] for group in self._groups])
        scales = np.sqrt(peaks / peaks.max(axis=0).clip(1e-30))
        parts = zip(self._groups, scales[:, :, None], strict=True)
        return np.hstack(
            [(group[name] * by + np.float32(0.5)).astype(np.uint8) for group, by in parts]
        )


class _Group:
    """The files of one group of chromosomes."""

    def __init__(self, files: Sequence[Stored]) -> None:
        self._files = files
        self._places = [file["places"].astype(np.int64) for file in files]

    def __getitem__(self, name: str) -> Array:
        every = None
        for file, places in zip(self._files, self._places, strict=True):
            part, width = file[name], file.meta["widths"].get(name)
            if every is None:
                shape = (width,) if width else part.shape[1:]
                every = np.empty((sum(map(len, self._places)), *shape), part.dtype)
            if width:
                _unpack(file[f"{name}.bits"], part, places, every)
            else:
                every[places] = part
        assert every is not None
        return every


@compiled
def _pack(flat: Array, width: int, bits: Array, values: Array) -> None:
    held = np.uint64(0)
    for row in range(len(bits)):
        for n in range(bits.shape[1]):
            start = row * width + n * BYTES
            own = bits[row, n] = bits_above(0, flat, start, min(width - n * BYTES, BYTES))
            for _ in range(bit_count(own)):
                values[held] = flat[np.uint64(start + lowest_bit(own))]
                held, own = held + _ONE, own & own - _ONE


@compiled
def _unpack(bits: Array, values: Array, places: Array, out: Array) -> None:
    held = np.uint64(0)
    for row in range(len(bits)):
        target = out[places[row]]
        for column in range(len(target)):
            target[column] = 0
        for n in range(bits.shape[1]):
            own = bits[row, n]
            for _ in range(bit_count(own)):
                target[np.uint64(n * BYTES + lowest_bit(own))] = values[held]
                held, own = held + _ONE, own & own - _ONE
