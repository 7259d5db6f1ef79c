"""The tables of segments and amplifications."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scuddo._genome.maps import Array
from scuddo.analyses.copy_number.amplifications import AMPLIFIED_RATIO
from scuddo.analyses.copy_number.coverage import Coverage, Pool
from scuddo.analyses.copy_number.estimate import Estimate
from scuddo.outputs.formats.tsv import write_table

NEUTRAL = "neutral"
_CALLS = {-1: "loss", 0: NEUTRAL, 1: "gain"}
# In the .seg file, a complete loss gets this ratio in place of a logarithm of minus infinity.
_LOWEST_RATIO = 2**-8


class SegmentRow(NamedTuple):
    """`kind` is cluster, group or clone, and `bins` counts the bins that are not masked."""

    group: str
    chrom: str
    start: int
    end: int
    ratio: float
    call: str
    bins: int
    kind: str


class AmplificationRow(NamedTuple):
    """`ratio` and `highest_ratio` are the median and the maximum over the `cells` that carry it."""

    amplification: str
    chrom: str
    start: int
    end: int
    ratio: float
    highest_ratio: float
    cells: int
    share: float
    genes: str


class CarrierRow(NamedTuple):
    amplification: str
    cell: str
    ratio: float


def place_of(coverage: Coverage, bins: Array | Sequence[int]) -> tuple[str, int, int]:
    """Return the chromosome, start and end of a run of bins."""
    name = coverage.layout.names[coverage.chromosome[bins[0]]]
    return name, int(coverage.start[bins[0]]), int(coverage.end[bins[-1]])


def region_name(chromosome: str, start: int, end: int) -> str:
    return f"{chromosome}:{start}-{end}"


def segment_rows(estimate: Estimate, pool: Pool, group: str, kind: str) -> Iterator[SegmentRow]:
    """Yield the segments of a pool. An amplification that it has cuts the segment around it."""
    coverage, segments = estimate.coverage, estimate.segments(pool)
    values = [
        (ratio, _CALLS[call])
        for ratio, call in zip(segments.ratio.tolist(), segments.call.tolist(), strict=True)
    ]
    segment_of = np.full(len(coverage.chromosome), -1)
    segment_of[segments.bins] = segments.by_bin(np.arange(len(values)))
    for amplification in estimate.amplifications:
        expected = segments.scale * estimate.baseline.profile[amplification.bins].sum()
        if (ratio := float(pool.profile[amplification.bins].sum() / expected)) >= AMPLIFIED_RATIO:
            segment_of[amplification.bins] = len(values)
            values.append((ratio, "amplification"))
    bins = np.flatnonzero(segment_of >= 0)
    for run in np.split(bins, np.flatnonzero(np.diff(segment_of[bins])) + 1):
        ratio, call = values[segment_of[run[0]]]
        yield SegmentRow(group, *place_of(coverage, run), ratio, call, len(run), kind)


def write_seg(path: Path, rows_by_name: dict[str, list[SegmentRow]]) -> None:
    """Write the segments in IGV's SEG format, with log2 ratios and positions that count from 1."""
    rows = [row for rows in rows_by_name.values() for row in rows]
    columns: dict[str, Sequence[object]] = {
        "ID": [name for name, own in rows_by_name.items() for _ in own],
        "chrom": [row.chrom for row in rows],
        "loc.start": [row.start + 1 for row in rows],
        "loc.end": [row.end for row in rows],
        "num.mark": [row.bins for row in rows],
        "seg.mean": [f"{np.log2(max(row.ratio, _LOWEST_RATIO)):.4f}" for row in rows],
    }
    write_table(path, columns)


def amplification_rows(
    estimate: Estimate, cells: Sequence[str], order: Array, genes_in: Callable[[str, int, int], str]
) -> tuple[list[AmplificationRow], list[CarrierRow]]:
    """Return the amplifications, and their carriers sorted by `order`."""
    amplifications, carriers = [], []
    for amplification in estimate.amplifications:
        place, ratios = place_of(estimate.coverage, amplification.bins), amplification.ratios
        name, count = region_name(*place), len(ratios)
        median, highest, share = float(np.median(ratios)), float(ratios.max()), count / len(cells)
        amplifications.append(
            AmplificationRow(name, *place, median, highest, count, share, genes_in(*place))
        )
        carriers += [
            CarrierRow(name, cells[amplification.carriers[n]], float(ratios[n]))
            for n in np.argsort(order[amplification.carriers]).tolist()
        ]
    return amplifications, carriers
