"""One chromosome of a cell in MatrixMarket's coordinate format, as SciPy and R write it.

Below a banner and comments come the rows, columns and entries, and then each entry, from 1.
"""

from collections.abc import Iterator
from pathlib import Path

from scuddo._messages.errors import InputError
from scuddo.inputs.formats.head import Head, read_head
from scuddo.inputs.formats.model import Batch, NotContactsError, Recipe, Source, chromosome_in_name
from scuddo.inputs.opening import damaged

_MOST_COMMENTS = 10_000


def is_matrix_market(head: Head) -> bool:
    return head.lines[0][1].lower().startswith("%%matrixmarket")


def scan_matrix_market(path: Path, name: str, start: bytes, is_whole: bool) -> Source:
    head = read_head(path, name, start, is_whole, _MOST_COMMENTS)
    kind = head.lines[0][1].lower().split()[1:]
    lines = [(line, text) for line, text in head.lines if not text.startswith("%")]
    shape = lines[0][1].split() if lines else []
    if kind[:2] != ["matrix", "coordinate"] or {"complex", "skew-symmetric"} & set(kind):
        raise InputError(
            f"{name}: is MatrixMarket of the kind '{' '.join(kind)}'. Write a sparse matrix of "
            "counts, whose kind is 'matrix coordinate'."
        )
    if len(shape) != 3 or not all(map(str.isdecimal, shape)):
        raise damaged(name, "the line of rows, columns and entries is missing")
    rows, columns, entries = map(int, shape)
    if rows != columns:
        raise NotContactsError(f"{name}: is a matrix of {rows:,} by {columns:,}, and not square.")
    recipe = Recipe(
        "matrix_market",
        columns=("bin1", "bin2") if "pattern" in kind else ("bin1", "bin2", "count"),
        encoding=head.encoding,
        delimiter=" ",
        skip=lines[0][0],
        chromosome=(chromosome := chromosome_in_name(name)),
        width=rows,
        entries=entries,
    )
    return Source(recipe, rows=entries, reach={chromosome: (0, name)})


def from_zero(batches: Iterator[Batch], name: str, recipe: Recipe) -> Iterator[Batch]:
    """The entries with their bins from 0, checked against the shape that the file states."""
    entries = 0
    for batch in batches:
        one, two = batch.pos1 - 1, batch.pos2 - 1
        outside = (one < 0) | (two < 0) | (one >= recipe.width) | (two >= recipe.width)
        if outside.any():
            raise InputError(
                f"{batch.where(int(outside.argmax()))}: an entry lies outside the matrix, whose "
                f"rows and columns count from 1 to {recipe.width:,}. Write the file again."
            )
        entries += len(one)
        yield batch._replace(pos1=one, pos2=two)
    if entries != recipe.entries:
        raise damaged(name, f"it states {recipe.entries:,} entries, and has {entries:,}")
