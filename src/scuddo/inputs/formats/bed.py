"""HiC-Pro's table of bins: chromosome, start, end and the bin's number."""

from pathlib import Path

import numpy as np

from scuddo._messages.errors import InputError
from scuddo.inputs.file_names import extension
from scuddo.inputs.formats.head import Head
from scuddo.inputs.formats.model import UNEVEN_BINS, Recipe, Source, even_bins


def is_bins(head: Head, name: str) -> bool:
    """Whether the rows are adjoining intervals, numbered in order from 0 or 1."""
    rows = [text.split() for _, text in head.lines[:20]]
    if not all(len(row) == 4 and "".join(row[1:]).isdecimal() for row in rows):
        return False
    numbered = all(int(row[3]) == int(rows[0][3]) + r for r, row in enumerate(rows))
    adjoining = all(rows[r][1] in ("0", rows[r - 1][2]) for r in range(1, len(rows)))
    enough = len(rows) > 3 or extension(name) == "bed"
    return numbered and adjoining and enough and rows[0][3] in ("0", "1") and rows[0][2] != "0"


def scan_bins(path: Path, name: str, head: Head) -> Source:
    """A source whose recipe holds all that is needed to read the matrices on these bins."""
    from scuddo.inputs.formats.blocks import read_blocks

    delimiter = "\t" if "\t" in head.lines[0][1] else " "
    roles = ("chrom", "start1", "end1", "bin1")
    text = Recipe("bins", columns=roles, encoding=head.encoding, delimiter=delimiter)
    names: dict[str, int] = {}
    parts = []
    for block in read_blocks(path, name, text):
        labels, codes = block.labels("chrom")
        chrom = np.array([names.setdefault(label, len(names)) for label in labels], int)[codes]
        parts.append([chrom, *(block.positions(role) for role in roles[1:])])
    chrom, start, end, number = np.concatenate(parts, axis=1)
    if (np.diff(number) != 1).any():
        raise InputError(
            f"{name}: bin {number[np.argmax(np.diff(number) != 1)]} is not followed by the next "
            "number. Give HiC-Pro's _abs.bed file unchanged."
        )
    ends = np.zeros(len(names), int)
    np.maximum.at(ends, chrom, end)
    sizes = tuple(zip(names, ends.tolist(), strict=True))
    bin_size = int((end - start).max())
    even = even_bins(sizes, bin_size)
    if not (np.array_equal(even.chrom, chrom) and np.array_equal(even.start, start)):
        raise InputError(f"{name}: {UNEVEN_BINS}")
    return Source(Recipe("bins", bin_size, origin=int(number[0]), order=sizes), sizes)
