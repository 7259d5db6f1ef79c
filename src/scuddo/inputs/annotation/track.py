"""A bedGraph of values that are high in A compartments."""

import math
from pathlib import Path

import numpy as np

from scuddo._errors import InputError
from scuddo.inputs.annotation.lines import interval, is_header, is_remark, read_lines, split_fields
from scuddo.store.annotation import PhasingTrack
from scuddo.store.manifest import MISSING

_FORMAT = "a bedGraph (chromosome, start, end, value)"


def read_track(path: Path, name: str) -> tuple[PhasingTrack, list[str]]:
    """The intervals that have a value, and the comments at the top of the file."""
    rows: list[tuple[str, int, int, float]] = []
    header = []
    for number, line in read_lines(path, name, f"{_FORMAT}, such as bigWigToBedGraph makes"):
        if is_remark(line):
            header += [] if rows else [line]
            continue
        values, place = split_fields(line), f"{name}, line {number}"
        if not rows and number <= len(header) + 2 and is_header(values):
            continue
        if len(values) < 3:
            raise InputError(f"{place}: has too few columns. Give {_FORMAT}.")
        start, end = interval(values[1], values[2], place)
        text = values[3] if len(values) > 3 else ""
        if text in MISSING or text == ".":
            continue
        try:
            value = float(text)
        except ValueError:
            raise InputError(
                f"{place}: the value '{text[:30]}' is not a number with a decimal point. "
                f"Give {_FORMAT}."
            ) from None
        if math.isfinite(value) and end > start:
            rows.append((values[0], start, end, value))
    if len({row[3] for row in rows}) < 2:
        raise InputError(
            f"{name}: has no values that differ, so it tells no A from B. Give {_FORMAT}."
        )
    return PhasingTrack(*map(np.array, zip(*rows, strict=True))), header
