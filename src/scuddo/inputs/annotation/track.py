"""A track of values that are high in A compartments: a bedGraph, or a table of any layout."""

import math
import re
from array import array

import numpy as np

from scuddo._genome.maps import Array
from scuddo._messages.errors import InputError
from scuddo.inputs.annotation.intervals import PLACE_ROLES, IntervalTable, Origin
from scuddo.inputs.opening import Named
from scuddo.inputs.sheets.numbers import has_decimal_commas, number
from scuddo.inputs.sheets.roles import Choice
from scuddo.store.annotation import PhasingTrack
from scuddo.store.manifest import MISSING

_WANTED = "track. Give a bedGraph (chromosome, start, end, value)"
# Titles of what is known to be high in A.
_SIGNAL = re.compile(
    r"(pct|frac|percent)?(gc|cpg)(content|frac|fraction|freq|frequency|density|ratio|percent|pct)?"
    r"|(e|ev|pc|eig|eigen|eigenvector)1|eigenvector|gene(density|coverage|count)"
)
# And of what `bedtools nuc`, cooler and cooltools write beside it.
_NO_SIGNAL = re.compile(
    r"(pct|frac)?at(content|frac)?|num([acgtn]|oth)|seqlen|weight|width|length|size|fracmapped"
    r"|(bin|row)(id|index|number)?|index|id|strand"
)
_MIDDLE = ("mid", "midpoint", "center", "centre")


def read_track(file: Named, columns: str | None = None) -> tuple[PhasingTrack, Origin]:
    """The intervals that have a value. `columns` is the text of `--track-columns`."""
    choice = Choice("--track-columns", ("value", *PLACE_ROLES), columns)
    table = IntervalTable(file, choice, _WANTED)
    column = _value_column(table)
    comma = has_decimal_commas(table.values(column))
    names: dict[str, int] = {}
    places, values = array("q"), array("d")
    for chromosome, start, end, row, line in table:
        text = "nan" if row[column] in MISSING or row[column] == "." else row[column]
        if (value := number(text, decimal_comma=comma)) is None:
            raise InputError(
                f"{file.name}, line {line}: the value '{text[:30]}' is not a number. Write it in "
                "plain digits, with a point for decimals."
            )
        places.extend((names.setdefault(chromosome, len(names)), start, end))
        values.append(value if math.isfinite(value) else math.nan)
    chromosomes, starts, ends = np.array(places).reshape(-1, 3).T
    if "end" not in table.roles.taken:
        is_middle = table.roles.key(table.roles.taken["start"]) in _MIDDLE
        starts, ends = _windows(chromosomes, starts, is_middle=is_middle)
    held = ~np.isnan(values) & (ends > starts)
    signal = np.array(values)[held]
    if len(signal) < 2 or signal.min() == signal.max():
        raise InputError(
            f"{file.name}: has no values that differ in {table.roles.label(column)}, so it tells "
            f"no A from B, and is no {_WANTED}."
        )
    on = np.array(list(names))[chromosomes[held]]
    return PhasingTrack(on, starts[held], ends[held], signal), table.origin("compartment track")


def _value_column(table: IntervalTable) -> int:
    roles = table.roles
    # What stands before the place without a title numbers the rows.
    free = [c for c in roles.free() if roles.titles[c] or c > roles.taken["chrom"]]
    numeric = [c for c in free if table.mostly(c, _is_number) or not table.values(c)]
    possible = [c for c in numeric if not _NO_SIGNAL.fullmatch(roles.key(c))]
    filled = [c for c in possible if table.values(c)]
    known = [c for c in possible if _SIGNAL.fullmatch(roles.key(c))]
    roles.take_only("value", known or filled or possible, table.sample[0])
    if "value" not in roles.taken:
        choices = ", ".join(f"{roles.label(c)} ({table.sample[0][c][:30]})" for c in free[:8])
        raise InputError(
            f"{table.name}: has no column of numbers that are high in A, so it is no {_WANTED}."
            + (f" Beside the place it has {choices}." if choices else "")
        )
    return roles.taken["value"]


def _is_number(value: str) -> bool:
    return number(value.replace(",", "").rstrip("%")) is not None


def _windows(chromosomes: Array, positions: Array, *, is_middle: bool) -> tuple[Array, Array]:
    """Starts and ends for one position a row. Each window is as wide as the usual step."""
    order = np.lexsort((positions, chromosomes))
    steps = np.diff(positions[order])[np.diff(chromosomes[order]) == 0]
    step = int(np.median(steps[steps > 0])) if steps.any() else 1
    starts = positions - is_middle * (step // 2)
    return starts.clip(0), starts + step
