"""Write simulated cells and empty droplets as `.pairs.gz`, in bounded memory."""

import itertools
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from isal import igzip

from scuddo._compute.parallel import thread_map
from scuddo._genome.maps import Array
from scuddo._messages.progress import track
from scuddo.simulation.nuclei import Nuclei
from scuddo.simulation.rows import LONGEST_ROW, format_rows

_ROWS_PER_JOB = 500_000
_ROWS_PER_BUCKET = 1_000_000
_ROWS_PER_MEMBER = 50_000
_COLUMNS = ["readID", "chrom1", "pos1", "chrom2", "pos2", "strand1", "strand2", "cell"]
_BASES = np.array(["".join(four) for four in itertools.product("ACGT", repeat=4)], "S4")


def barcodes(numbers: Array, seed: int) -> Array:
    """A barcode of 16 bases for each number. The hash is invertible, so barcodes are unique."""
    code = numbers.astype(np.uint32) + np.uint32((seed + 1) * 0x9E3779B1 % 2**32)
    for factor in (0x85EBCA6B, 0xC2B2AE35):
        code *= np.uint32(factor)
        code ^= code >> 15
    return _BASES.take(code.astype("<u4").view(np.uint8)).view("S16")


def write_one_file(path: Path, nuclei: Nuclei, threads: int) -> None:
    """Write all contacts to one file, through buckets on disk that are ordered one at a time."""
    wanted, jobs = nuclei.wanted, _jobs(nuclei)
    rows = nuclei.design.depths.sum() + wanted.droplets * wanted.droplet_depth
    count = min(2**16, int(rows // _ROWS_PER_BUCKET) + 1)

    def deal(job: range) -> list[Array]:
        drawn = _draw(nuclei, job)
        if wanted.order == "position":
            bucket = (drawn[:, 0].astype(np.int64) * count // nuclei.offsets[-1]).astype(np.uint16)
        else:
            rng = np.random.default_rng([wanted.seed, 7, job.start])
            bucket = rng.integers(count, size=len(drawn), dtype=np.uint16)
        dealt = drawn.take(np.argsort(bucket, kind="stable"), axis=0)
        return np.split(dealt, np.cumsum(np.bincount(bucket, minlength=count))[:-1])

    def finish(bucket: Path) -> bytes:
        held = np.fromfile(bucket, np.uint32).reshape(-1, 3)
        bucket.unlink()
        if wanted.order == "position":
            return _compressed(nuclei, _by_position(held), with_cell=True)
        rng = np.random.default_rng([wanted.seed, 8, int(bucket.name)])
        keys = rng.integers(2**32, size=len(held), dtype=np.uint32)
        return _compressed(nuclei, _sorted(held, keys), with_cell=True)

    def members(scratch: Path) -> Iterator[bytes]:
        if wanted.order == "cell":
            texts = thread_map(
                lambda job: _compressed(nuclei, _draw(nuclei, job), with_cell=True), jobs, threads
            )
            return track(texts, len(jobs), "Simulating")
        buckets = [scratch / str(n) for n in range(count)]
        for pieces in track(thread_map(deal, jobs, threads), len(jobs), "Simulating"):
            for bucket, piece in zip(buckets, pieces, strict=True):
                with bucket.open("ab") as file:
                    file.write(piece.tobytes())
        return track(thread_map(finish, buckets, threads), count, "Writing pairs")

    with (
        path.open("wb") as file,
        tempfile.TemporaryDirectory(prefix=".rows-", dir=path.parent) as scratch,
    ):
        file.write(_header(nuclei, _COLUMNS))
        file.writelines(members(Path(scratch)))


def write_files(folder: Path, nuclei: Nuclei, names: list[str], threads: int) -> None:
    """Write a file for each cell and each droplet, sorted by position."""
    folder.mkdir()
    header, jobs = _header(nuclei, _COLUMNS[:-1]), _jobs(nuclei)

    def write(job: range) -> None:
        drawn = _draw(nuclei, job)
        for n, rows in zip(
            job, np.split(drawn, np.searchsorted(drawn[:, 2], job[1:])), strict=True
        ):
            name = names[n] if n < len(names) else f"droplet_{n - len(names) + 1}"
            text = _compressed(nuclei, _by_position(rows), with_cell=False)
            (folder / f"{name}.pairs.gz").write_bytes(header + text)

    for _ in track(thread_map(write, jobs, threads), len(jobs), "Simulating"):
        pass


def _jobs(nuclei: Nuclei) -> list[range]:
    """Ranges of cells, and then of droplets, to draw together. Droplets are numbered last."""
    wanted = nuclei.wanted
    starts = np.unique(np.cumsum(nuclei.design.depths) // _ROWS_PER_JOB, return_index=True)[1]
    end, step = wanted.cells + wanted.droplets, int(_ROWS_PER_JOB / wanted.droplet_depth)
    edges = [*starts.tolist(), *range(wanted.cells, end, step), end]
    return [range(*edge) for edge in itertools.pairwise(edges)]


def _draw(nuclei: Nuclei, job: range) -> Array:
    """Rows of two positions and a cell's number, cell after cell."""
    wanted = nuclei.wanted
    if job.start < wanted.cells:
        parts = [nuclei.cell(n) for n in job]
        depths = np.array([len(first) for first, _ in parts])
        order: Array | slice = slice(None)
    else:
        # Ambient contacts come from every type, in proportion to its number of cells.
        rng = np.random.default_rng([wanted.seed, 6, job.start])
        depths = rng.geometric(1 / wanted.droplet_depth, len(job))
        shares = rng.multinomial(depths.sum(), np.bincount(nuclei.design.kinds) / wanted.cells)
        parts = [nuclei.draw(rng, kind, int(share), 0) for kind, share in enumerate(shares)]
        order = rng.permutation(depths.sum())
    rows = np.empty((depths.sum(), 3), np.uint32)
    for side in (0, 1):
        rows[:, side] = np.concatenate([part[side] for part in parts])[order]
    rows[:, 2] = np.repeat(np.arange(job.start, job.stop, dtype=np.uint32), depths)
    return rows


def _header(nuclei: Nuclei, columns: list[str]) -> bytes:
    layout = nuclei.layout
    lines = [
        "## pairs format v1.0",
        "#shape: upper triangle",
        f"#genome_assembly: {nuclei.design.genome}",
        *(f"#chromsize: {c} {size}" for c, size in zip(layout.names, layout.sizes, strict=True)),
        f"#columns: {' '.join(columns)}\n",
    ]
    return bytes(igzip.compress("\n".join(lines).encode(), mtime=0))


def _compressed(nuclei: Nuclei, rows: Array, *, with_cell: bool) -> bytes:
    """The rows as gzip members of text. Members can be concatenated into one gzip file."""
    names = np.array(nuclei.layout.names, "S8").view(np.uint8).reshape(-1, 8)
    text, members = np.empty(min(len(rows), _ROWS_PER_MEMBER) * LONGEST_ROW, np.uint8), []
    for start in range(0, len(rows), _ROWS_PER_MEMBER):
        some = rows[start : start + _ROWS_PER_MEMBER]
        cells = barcodes(some[: len(some) * with_cell, 2], nuclei.wanted.seed).view(np.uint8)
        end = format_rows(some, nuclei.offsets, names, cells.reshape(-1, 16), text)
        members.append(igzip.compress(text[:end].data, 1, mtime=0))
    return b"".join(members)


def _by_position(rows: Array) -> Array:
    return _sorted(rows, rows[:, 0])


def _sorted(rows: Array, keys: Array) -> Array:
    """The rows, stably sorted by 32-bit keys. Packing them is several times faster than argsort."""
    both = keys.astype(np.uint64) << 32 | np.arange(len(rows), dtype=np.uint64)
    both.sort()
    return rows.take(both.astype(np.uint32), axis=0)
