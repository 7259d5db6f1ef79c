"""Format rows of pairs as text. PyArrow's CSV writer would take over a third of a simulation."""

import numpy as np

from scuddo._compute.jit import compiled
from scuddo._genome.maps import Array

LONGEST_ROW = 80
_TAB, _NEWLINE, _PLUS, _MINUS, _DOT, _ZERO, _ONE = b"\t\n+-.01"


@compiled
def format_rows(rows: Array, offsets: Array, names: Array, cells: Array, text: Array) -> int:
    """Fill `text`, and return its length. `cells` has the bases of each row's barcode, or none."""
    at, ten = 0, np.uint32(10)
    for row in range(len(rows)):
        text[at] = _DOT
        at += 1
        for side in range(2):
            chromosome = 0
            for c in range(1, len(names)):
                chromosome += rows[row, side] >= offsets[c]
            text[at] = _TAB
            at += 1
            for n in range(names.shape[1]):
                text[at] = names[chromosome, n]
                at += names[chromosome, n] > 0
            text[at] = _TAB
            position, power = np.uint32(rows[row, side] - offsets[chromosome] + 1), 1
            for _ in range(10):
                at += 1 if position >= power else 0
                power *= 10
            digit = at
            while position:
                text[digit] = _ZERO + position % ten
                position = np.uint32(position // ten)
                digit -= 1
            at += 1
        for side in range(2):
            text[at] = _TAB
            text[at + 1] = _PLUS + (_MINUS - _PLUS) * (rows[row, side] & 1)
            at += 2
        if len(cells):
            text[at] = _TAB
            for n in range(16):
                text[at + 1 + n] = cells[row, n]
            text[at + 17] = _MINUS
            text[at + 18] = _ONE
            at += 19
        text[at] = _NEWLINE
        at += 1
    return at
