"""How the analyses' counts are added up within a chunk, stored, and added up over all chunks.

Blocks are added in their order within a chunk, and chunks in the order of their names. So the sums
do not depend on the number of threads.
"""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_matrix, issparse

from scuddo._compute.parallel import ahead
from scuddo._compute.scratch import large_zeros
from scuddo._genome.maps import Array
from scuddo.analyses.cells import CellBlock
from scuddo.analyses.counts import FeatureCounts, Features, PerCell, Summed
from scuddo.biology.levels import Level
from scuddo.biology.moments import GroupMoments
from scuddo.biology.study import Study
from scuddo.store.compressed import Compressed, StoredCompressed, compress, save_compressed

# A sparse matrix of all cells is kept in memory up to this size, and else in a file.
_MOST_SPARSE_BYTES = 2**31


class BlockCounts(NamedTuple):
    """What all analyses counted in one block, under keys of the form `analysis.name`."""

    places: Array
    per_cell: dict[str, Compressed]
    to_add: dict[str, Summed | FeatureCounts]

    @classmethod
    def of(cls, cells: CellBlock) -> "BlockCounts":
        """The counts of a block that has been through every analysis."""
        block = cls(cells.places, {"places": compress(cells.places)}, {})
        for analysis, counts in cells.counted.items():
            for name, value in counts.items():
                if isinstance(value, PerCell):
                    block.per_cell.update(_compressed(f"{analysis}.{name}", value.values))
                else:
                    block.to_add[f"{analysis}.{name}"] = value
        return block


class ChunkSums:
    """The counts of one chunk, to which blocks are added in order."""

    def __init__(self, study: Study) -> None:
        self._study, self._blocks = study, 0
        self._per_cell: dict[str, Compressed] = {}
        self._totals: dict[str, Any] = {}
        self._moments: dict[str, GroupMoments] = {}

    def add(self, block: BlockCounts) -> None:
        self._per_cell |= {f"{self._blocks}:{key}": rows for key, rows in block.per_cell.items()}
        self._blocks += 1
        for key, value in block.to_add.items():
            if isinstance(value, Summed):
                previous = self._totals.get(key)
                self._totals[key] = value.values if previous is None else previous + value.values
                continue
            scales = self._study.scales[block.places]
            for level in self._study.compared_levels:
                if (name := f"{key}.{level.kind}") not in self._moments:
                    self._moments[name] = _empty_moments(value.features, level)
                held_out = level.held_out[:, block.places]
                self._moments[name].add(value.counts, value.exposure, scales, held_out)

    def save(self, path: Path) -> Path:
        arrays = dict(self._per_cell)
        for key, total in self._totals.items():
            arrays |= _compressed(key, total)
        for key, moments in self._moments.items():
            arrays |= _nonzero_moments(f"{key}.tested", moments.tested)
            arrays |= _nonzero_moments(f"{key}.totals", moments.totals)
        return save_compressed(path, "sums", {"blocks": self._blocks}, arrays)


class _StoredBlock(NamedTuple):
    file: StoredCompressed
    prefix: str
    places: Array


class Sums:
    """One analysis's counts over all chunks. Each is read when it is asked for.

    Parameters
    ----------
    chunks
        The files that `ChunkSums.save` wrote, which between them have every kept cell.
    files
        The task's other files. Among them may be the `maps_*.npz` of the pool stage.
    scratch
        A folder for arrays that are too large for memory.
    """

    def __init__(
        self, study: Study, chunks: Iterable[Path], files: Sequence[Path], scratch: Path
    ) -> None:
        self._cells, self._scratch, self._analysis = len(study.depth), scratch, ""
        paths = sorted(chunks, key=lambda path: path.name)
        self._chunks = [StoredCompressed(path, "sums") for path in paths]
        self._blocks = [
            _StoredBlock(file, f"{number}:", file[f"{number}:places"])
            for file in self._chunks
            for number in range(file.meta["blocks"])
        ]
        if sum(len(block.places) for block in self._blocks) != self._cells:
            raise ValueError("the sums do not cover the kept cells")
        self.files = {path.name: path for path in files}
        self._maps = {
            file.meta["group"]: file
            for path in files
            if path.name.startswith("maps_")
            for file in [StoredCompressed(path, "maps")]
        }
        self._moments: dict[str, GroupMoments] = {}

    def of(self, analysis: str) -> "Sums":
        """The sums of the analysis with this name."""
        view = copy(self)
        view._analysis = analysis
        return view

    def pooled(self, group: int, name: str) -> Array:
        """An array that `Analysis.pool` returned for one of the main groups."""
        return self._maps[group][f"{self._analysis}.{name}"]

    def total(self, name: str) -> Any:
        """The sum of a `Summed` over the blocks that returned it, or None if none did."""
        key, total = f"{self._analysis}.{name}", None
        for file in self._chunks:
            if key in file or f"{key}.data" in file:
                values = _read(file, key)
                total = values if total is None else total + values
        return total

    def moments(self, features: Features, level: Level) -> GroupMoments:
        """The `FeatureCounts` of these features, added up by the held-out groups of `level`."""
        key = f"{self._analysis}.{features.name}.{level.kind}"
        if key not in self._moments:
            moments = _empty_moments(features, level)
            for file in self._chunks:
                if file.meta["blocks"]:
                    _add_moments(file, f"{key}.tested", moments.tested)
                    _add_moments(file, f"{key}.totals", moments.totals)
            self._moments[key] = moments
        return self._moments[key]

    def per_cell(self, name: str, rows: Array | None = None) -> Any:
        """The rows of a `PerCell` for all cells, in QC's order or with cell n in `rows[n]`.

        float16 comes back as float32. A sparse matrix comes back dense if it is half full.
        """
        key = f"{self._analysis}.{name}"
        rows = np.arange(self._cells) if rows is None else rows
        first = self._blocks[0]
        if first.prefix + key not in first.file:
            return self._sparse_rows(key, rows)
        dtype, (_, *shape) = first.file.meta["arrays"][first.prefix + key]
        dtype = np.float32 if dtype == np.dtype(np.float16).str else dtype
        matrix = large_zeros((self._cells, *shape), dtype, self._scratch)
        parts = (_widened(block.file[block.prefix + key]) for block in self._blocks)
        for block, values in zip(self._blocks, ahead(parts, 2), strict=True):
            matrix[rows[block.places]] = values
        return matrix

    def _sparse_rows(self, key: str, rows: Array) -> Any:
        """Filled in place, as stacking and then reordering would hold three copies."""
        starts, first = np.zeros(self._cells + 1, np.int64), self._blocks[0]
        for block in self._blocks:
            starts[rows[block.places] + 1] = np.diff(block.file[f"{block.prefix}{key}.indptr"])
        starts = starts.cumsum()
        shape = (self._cells, int(first.file[f"{first.prefix}{key}.shape"][1]))
        dtype, _ = first.file.meta["arrays"][f"{first.prefix}{key}.data"]
        entries = int(starts[-1])
        is_dense = entries >= min(shape[0] * shape[1] // 2, 2**31)
        space = self._scratch, _MOST_SPARSE_BYTES
        values = large_zeros(shape if is_dense else (entries,), dtype, *space)
        columns = large_zeros((0 if is_dense else entries,), np.int32, *space)
        for block in self._blocks:
            part, targets = _read(block.file, block.prefix + key), rows[block.places]
            lengths = np.diff(part.indptr)
            if is_dense:
                values[np.repeat(targets, lengths), part.indices] = part.data
            else:
                at = np.repeat(starts[targets] - part.indptr[:-1], lengths) + np.arange(part.nnz)
                columns[at], values[at] = part.indices, part.data
        return values if is_dense else csr_matrix((values, columns, starts.astype(np.int32)), shape)


def _compressed(key: str, values: Any) -> Mapping[str, Compressed]:
    if not issparse(values):
        return {key: compress(np.asarray(values))}
    matrix = csr_matrix(values)
    parts = {"data": matrix.data, "indices": matrix.indices, "indptr": matrix.indptr}
    parts["shape"] = np.array(matrix.shape)
    return {f"{key}.{part}": compress(array) for part, array in parts.items()}


def _read(file: StoredCompressed, key: str) -> Any:
    """The dense or sparse array that `_compressed` was given."""
    if key in file:
        return file[key]
    parts = tuple(file[f"{key}.{part}"] for part in ("data", "indices", "indptr"))
    return csr_matrix(parts, tuple(file[f"{key}.shape"]))


def _widened(values: Array) -> Array:
    """float16 as float32, by a lookup, which is several times faster than NumPy's conversion."""
    if values.dtype != np.float16:
        return values
    table = np.arange(2**16, dtype=np.uint16).view(np.float16).astype(np.float32)
    widened: Array = table[values.view(np.uint16)]
    return widened


def _empty_moments(features: Features, level: Level) -> GroupMoments:
    return GroupMoments(len(level), features.stratum, features.strata)


def _nonzero_moments(key: str, sums: Array) -> dict[str, Compressed]:
    """Of `sums` (..., 4), the entries that any cell added to."""
    flat = sums.reshape(-1, sums.shape[-1])
    is_used = flat[:, -1] > 0
    return {f"{key}.used": compress(np.packbits(is_used)), key: compress(flat[is_used].T)}


def _add_moments(file: StoredCompressed, key: str, sums: Array) -> None:
    """Add what `_nonzero_moments` stored to `sums`."""
    used = np.flatnonzero(np.unpackbits(file[f"{key}.used"]))
    sums.reshape(-1, sums.shape[-1])[used] += file[key].T
