"""The regions of `--blacklist`, on the chromosomes of a run."""

import numpy as np

from scuddo._genome.maps import Layout
from scuddo._messages.errors import InputError
from scuddo._messages.wording import counted
from scuddo.inputs.annotation.fit import place
from scuddo.inputs.annotation.intervals import IntervalTable, Origin
from scuddo.inputs.opening import Named
from scuddo.inputs.sheets.roles import Choice
from scuddo.store.annotation import Intervals


def read_blacklist(file: Named, layout: Layout) -> tuple[list[list[int]], Origin]:
    """Each region as its chromosome's index in `layout`, a start from 0, and an end."""
    table = IntervalTable(file, Choice("", ()), "regions. Give a BED file")
    if "end" not in table.roles.taken:
        raise InputError(f"{file.name}: a region needs a chromosome, a start and an end.")
    regions = Intervals(*map(np.array, zip(*(row[:3] for row in table), strict=True)))
    origin = table.origin("blacklist")
    # ENCODE's last region on a chromosome may pass its end.
    index = place(regions, regions.start + 1, origin, (), layout, file.name)
    placed = np.column_stack([index, regions.start, regions.end])[index >= 0]
    origin.reading += f"; {counted(len(placed), 'region')} on the chromosomes in use"
    return placed.tolist(), origin
