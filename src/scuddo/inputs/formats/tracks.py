"""Tells tracks along the genome, and the results of other assays, from contacts."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from scuddo._messages.errors import InputError
from scuddo.inputs.file_names import extension
from scuddo.inputs.formats.columns import option
from scuddo.inputs.formats.grid import SMALLEST_BIN
from scuddo.inputs.formats.head import Head
from scuddo.inputs.formats.model import TrackError
from scuddo.inputs.formats.values import Column

_MARK = re.compile(
    r"track\s.*=|browser\s|(?:fixed|variable)Step\s|#\s*bedGraph|##(?:gff|fileformat=VCF)"
    r"|@(?:HD|SQ)\t"
)
_HEADER = re.compile(
    r"\W*(?:chr|chrom|chromosome|seqnames?)\W+(?:chrom)?start\W+(?:chrom)?(?:end|stop)\b", re.I
)
_LOCUS = re.compile(r"(?:chr\w+|\b\d\d?|\b[XY]):\d{4,}")
_AXIS = re.compile(r"(?<![a-z\d])[xyz](?![a-z\d])")
# Dip-C's and hickit's .3dg: a chromosome, a position and three coordinates.
_POINT = re.compile(r"\S+\s+\d+(?:\s+-?\d+\.\d\S*){3}\s*")
_EXTENSIONS = ("bedgraph", "bdg", "bg", "bed", "wig", "cov", "narrowpeak", "broadpeak")
_LONGEST_PEAK = 20_000
_TELLING_ROWS = 10
_CIS = ("chrom", "pos1", "pos2", "count")


def refuse_marked(head: Head, name: str) -> None:
    """Stop at a file whose first lines say that it is something else."""
    for line, text in head.comments[:3] + head.lines[:3]:
        if _MARK.match(text) and not re.search("interact|bedpe|longrange", text, re.IGNORECASE):
            shown = " ".join(text.split())[:40]
            raise TrackError(
                f"{name}, line {line}: '{shown}' starts a track, an annotation or alignments, "
                "not contacts. Give the cells' contact files."
            )


def other_assay(head: Head) -> str | None:
    """What a file of no known layout holds, if no `--columns` could make it a table of contacts."""
    if any(len(_LOCUS.findall(text)) > 2 for _, text in head.lines):
        return "multi-way clusters of loci, as SPRITE gives them"
    titles = (text.lower() for _, text in head.comments + head.lines[:3])
    if _POINT.fullmatch(head.lines[0][1]) or any(len({*_AXIS.findall(t)}) == 3 for t in titles):
        return "imaged or modelled positions of loci (x, y, z)"
    return None


def refuse_track(format: str, columns: Sequence[Column], head: Head, name: str) -> None:
    """Stop at a track that has the columns of BandNorm's table, or of a sparse matrix."""
    if format not in ("bandnorm", "hicpro", "sci_hic"):
        return
    track = TrackError(
        f"{name}: is a track along the genome, such as a bedGraph, not contacts. If its rows are "
        f"contacts within chromosomes after all, give {option(_CIS)}"
    )
    if format != "bandnorm":
        if _is_numbered_track(columns):
            raise TrackError(f"{name}: is a track along the genome, not contacts.")
        return
    if any(_HEADER.match(text) for _, text in head.comments[-1:] + head.lines[:3]):
        raise track
    chrom, start, end, _ = columns
    if not (start.is_whole and end.is_whole):
        if start.is_large and not end.is_large:
            raise track
        return
    verdict = _is_intervals(chrom.values, start.numbers, end.numbers)
    if verdict or (verdict is None and extension(name) in _EXTENSIONS):
        raise track
    if verdict is None:
        raise InputError(
            f"{name}: its rows could be intervals of a track, or contacts. If it is a track, leave "
            f"it out of --input. If they are contacts, give {option(_CIS)}"
        )


def _is_intervals(chrom: Sequence[str], start: list[int], end: list[int]) -> bool | None:
    """None if so few rows could be either."""
    widths = [b - a for a, b in zip(start, end, strict=True)]
    on_grid = any(math.gcd(*(n - first for n in start)) % SMALLEST_BIN == 0 for first in (0, 1))
    if max(start) >= 30 * 1000 and 0 < max(end) < SMALLEST_BIN:
        return True  # a position and two values
    if max(start + end) < 30 * 1000 and not on_grid and min(widths) <= 0:
        return False  # bin numbers
    if min(widths) < 0 or (on_grid and min(widths) == 0):
        return False
    rows = sorted(zip(chrom, start, end, strict=True))
    gaps = [b[1] - a[2] for a, b in pairwise(rows) if a[0] == b[0]]
    is_even = 4 * Counter(widths).most_common(1)[0][1] >= 3 * len(widths)
    is_short = not on_grid and max(widths) <= _LONGEST_PEAK < max(start)
    if min(gaps, default=0) < 0:
        # Windows that slide, and reads that pile up.
        is_once = len({row[:2] for row in rows}) == len(rows)
        return len(rows) >= _TELLING_ROWS and (is_short or (is_even and is_once))
    adjoining = 2 * sum(gap <= 1 for gap in gaps) > len(gaps)
    if len(rows) >= 3 and (is_even or adjoining or is_short):
        return True
    # Few contacts may well lie apart. So may the intervals of a track that leaves out zeros.
    return True if len(gaps) >= 4 * _TELLING_ROWS else None


def _is_numbered_track(columns: Sequence[Column]) -> bool:
    """Numbers alone: chromosome, position and value; or start, end and value."""
    first, second, third = columns[:3]
    if not (first.is_whole and second.is_whole and second.is_large) or len(first.values) < 3:
        return False
    if 0 < min(first.numbers) <= max(first.numbers) < 100:
        on_grid = math.gcd(*second.numbers) % SMALLEST_BIN == 0
        return on_grid or (third.is_large and third.ends(second))
    adjoining = first.numbers[1:] == second.numbers[:-1]
    return adjoining and len(first.values) >= _TELLING_ROWS
