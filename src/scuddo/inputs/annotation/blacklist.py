"""The regions of `--blacklist`, on the chromosomes of a run."""

import numpy as np

from scuddo._genome.maps import Layout
from scuddo._messages.errors import InputError
from scuddo._messages.wording import counted
from scuddo.inputs.annotation.fit import place
from scuddo.inputs.annotation.intervals import IntervalTable, Origin, checked_interval
from scuddo.inputs.opening import Named
from scuddo.inputs.sheets.roles import Choice
from scuddo.store.annotation import Intervals


def read_blacklist(file: Named, layout: Layout) -> tuple[list[list[int]], Origin]:
    """Each region as its chromosome's index in `layout`, a start from 0, and an end.

    From a BEDPE, each row has two such regions.
    """
    table = IntervalTable(file, Choice("", ()), "regions. Give a BED or BEDPE file")
    if "end" not in table.roles.taken:
        raise InputError(f"{file.name}: a region needs a chromosome, a start and an end.")
    second = table.roles.taken["end"] + 1
    is_paired = table.has_interval_at(second)
    rows = []
    for chromosome, start, end, row, line in table:
        rows.append((chromosome, start, end))
        if is_paired:
            (other, low, high), where = row[second : second + 3], f"{file.name}, line {line}"
            rows.append((other, *checked_interval(low, high, where, table.first)))
    regions = Intervals(*map(np.array, zip(*rows, strict=True)))
    origin = table.origin("blacklist")
    # ENCODE's last region on a chromosome may pass its end.
    index = place(regions, regions.start + 1, origin, (), layout, file.name)
    placed = np.column_stack([index, regions.start, regions.end]).reshape(-1, 6 if is_paired else 3)
    placed = placed[(placed[:, ::3] >= 0).all(axis=1)]
    what = counted(len(placed), "region pair" if is_paired else "region")
    origin.reading += f"; {what} on the chromosomes in use"
    return placed.tolist(), origin
