"""Square matrices with a value for every pair of bins, as text or as NumPy's `.npy`."""

import io
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice, pairwise
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from scuddo._genome.maps import Array
from scuddo._messages.errors import InputError
from scuddo.inputs.file_names import cell_and_chromosome
from scuddo.inputs.formats.grid import SMALLEST_BIN
from scuddo.inputs.formats.head import Head, split
from scuddo.inputs.formats.model import (
    Batch,
    NotContactsError,
    Recipe,
    Source,
    check_counts,
    chromosome_in_name,
)
from scuddo.inputs.formats.values import NUMBER
from scuddo.inputs.genome.names import parse_name
from scuddo.inputs.opening import damaged, decode, open_bytes

# A narrower table of numbers may be contacts, one a row.
_SURE_WIDTH = 20
_ROWS_CHECKED = 16
_VALUES_AT_ONCE = 2**20
_LOCUS = re.compile(r"(?:.*\|)?(.+?)[-:_.](\d+)(?:[-_.]\d+)?")
_MISSING = ("", "NA", "N/A", "#N/A")
_NPY = "npy"


def scan_dense(head: Head, name: str, *, asked: bool) -> Source | None:
    """None if the file is no such matrix, unless it was `asked` to be one."""
    for delimiter in head.delimiters:
        if square := _square(head, delimiter, name, asked):
            return _source(name, *square)
    if asked:
        raise NotContactsError(f"{name}: is not a square matrix of numbers. Leave out --format.")
    return None


def scan_npy(start: bytes, name: str) -> Source:
    shape, dtype = _npy_header(io.BytesIO(start), name)
    if len(shape) != 2 or shape[0] != shape[1] or dtype.kind not in "buif":
        raise NotContactsError(f"{name}: is an array, but not a square matrix of numbers.")
    return _source(name, Recipe("dense", encoding=_NPY, width=shape[0]), [])


def _npy_header(file: io.BufferedIOBase, name: str) -> tuple[tuple[int, ...], np.dtype[np.generic]]:
    try:
        is_first = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(
            file
        )
    except ValueError as error:
        raise damaged(name, error) from None
    return shape, dtype


def _cells(text: str, delimiter: str) -> list[str]:
    return split(text.rstrip(delimiter + " "), delimiter)


def _is_numbers(values: Sequence[str]) -> bool:
    return all(value in _MISSING or NUMBER.fullmatch(value) for value in set(values))


def _square(head: Head, delimiter: str, name: str, asked: bool) -> tuple[Recipe, list[str]] | None:
    """The recipe, and the labels of the columns if there are any."""
    last = _cells(head.lines[-1][1], delimiter)
    if len(last) + 3 < len(head.lines) or len(last) < 4 - 3 * asked or not _is_numbers(last[3:]):
        return None
    lines = head.lines[: _ROWS_CHECKED + 3]
    rows = [_cells(text, delimiter) for _, text in lines]
    above = next((r for r, row in enumerate(rows) if _is_numbers(row[3:]) and row[3:]), 0)
    # Column numbers are a header too, as pandas and R write them.
    if above + 1 < len(rows) and _counts_up(rows[above][-len(last) + 1 :]):
        above += 1
    body = [row for row in rows[above:] if len(row) == len(last)]
    if not body or above > 3:
        return None
    labels = _label_columns(body, rows[above - 1] if above else [])
    width, seen = len(last) - labels, len(head.lines) - above
    if not _is_numbers(body[-1][labels:]):
        return None
    corner = [[_number(value) for value in row[labels : labels + len(body)]] for row in body]
    is_named = bool(cell_and_chromosome(name))
    is_square = seen == width if head.is_whole else seen <= width
    if width >= _SURE_WIDTH:
        fits = (is_named or (is_square and _is_symmetric(corner))) and seen <= 2 * width
    else:
        fits = is_square and is_named and _is_symmetric(corner)
    if not (fits or asked):
        return None
    skip = lines[above][0] - 1
    recipe = Recipe("dense", 0, "", ("-",) * labels, head.encoding, delimiter, skip, width=width)
    if labels == 3:  # chromosome, start and end, as TopDom takes them
        chrom, start, end = body[0][:3]
        size = round(_number(end) - _number(start), -1)
        if size >= SMALLEST_BIN and _number(start) <= 1:
            recipe = replace(recipe, chromosome=chrom, bin_size=int(size))
    return recipe, rows[above - 1][-width:] if above else []


def _counts_up(values: Sequence[str]) -> bool:
    if len(values) < 3 or not all(map(str.isdecimal, values)):
        return False
    steps = {int(b) - int(a) for a, b in pairwise(values)}
    return len(steps) == 1 and steps.pop() > 0


def _label_columns(body: list[list[str]], header: list[str]) -> int:
    first = [row[0] for row in body]
    if 2 * sum(_is_numbers([value]) for value in first) > len(first):
        is_index = len(header) == len(body[0]) - 1 or (header and not header[0].isdecimal())
        return int(bool(is_index) and _counts_up(first))
    if len(set(first)) == 1 and parse_name(first[0]).is_main and len(body[0]) > 3:
        return 3
    return 1 if _is_numbers([row[1] for row in body if len(row) > 1]) else 2


def _number(value: str) -> float:
    with suppress(ValueError):
        return 0.0 if math.isnan(number := float(value.replace(",", "."))) else number
    return 0.0


def _is_symmetric(corner: list[list[float]]) -> bool:
    """Or held in one triangle."""
    size = min(len(corner), len(corner[0]))
    square = np.array(corner)[:size, :size]
    return np.allclose(square, square.T) or not (
        np.triu(square, 1).any() and np.tril(square, -1).any()
    )


def _loci(labels: Sequence[str]) -> list[tuple[str, int]]:
    """The chromosome and start of each bin, from labels such as `chr1:0-1000000`."""
    matches = [_LOCUS.fullmatch(label) for label in labels]
    loci = [(match[1], int(match[2])) for match in matches if match]
    return loci if loci and len(loci) == len(labels) and parse_name(loci[0][0]).is_main else []


def _source(name: str, recipe: Recipe, labels: list[str]) -> Source:
    loci = _loci(labels)
    starts = loci or [("", int(label)) for label in labels if label.isdecimal()]
    steps = {b[1] - a[1] for a, b in pairwise(starts) if a[0] == b[0]}
    if len(steps) == 1 and min(steps) >= SMALLEST_BIN:
        origin = 0 if loci else -(starts[0][1] // min(steps))
        recipe = replace(recipe, bin_size=min(steps), origin=origin, chromosome=None)
    else:
        loci = []
    parts = cell_and_chromosome(name)
    if parts and len({chrom for chrom, _ in loci}) <= 1:
        recipe = replace(recipe, chromosome=recipe.chromosome or chromosome_in_name(name))
    if not loci and not recipe.chromosome:
        raise NotContactsError(
            f"{name}: is a square matrix, but of no known chromosome. Give one file for each cell "
            "and chromosome, named as cell_chr1.txt."
        )
    names = [chrom for chrom, _ in loci] or [recipe.chromosome or ""]
    rows = recipe.width * min(recipe.width, 100)
    recipe = replace(recipe, has_loci=bool(loci))
    return Source(recipe, rows=rows, reach=dict.fromkeys(names, (0, name)))


def read_dense(path: Path, name: str, recipe: Recipe) -> Iterator[Batch]:
    """The values that are not 0. A missing one, as of a masked bin, is 0 too."""
    names: tuple[str, ...] = (recipe.chromosome or "",)
    chrom, number = np.zeros(recipe.width, int), np.arange(recipe.width) - recipe.origin
    if recipe.has_loci:
        header = next(text for line, text in _lines(path, name, recipe) if line == recipe.skip)
        loci = _loci(_cells(header, recipe.delimiter)[-recipe.width :])
        names = tuple(dict.fromkeys(name for name, _ in loci))
        chrom = np.array([names.index(name) for name, _ in loci], int)
        number = np.array([start for _, start in loci], int) // recipe.bin_size
    first = 0
    for places, values in (_npy_rows if recipe.encoding == _NPY else _text_rows)(
        path, name, recipe
    ):
        if first + len(values) <= recipe.width:
            # Single precision evens out any rounding by which the two triangles differ.
            values = np.where(np.isnan(values), 0, values).astype(np.float32).astype(float)
            row, col = np.nonzero(values)

            def where(at: int, places: list[str] = places, row: Array = row) -> str:
                return f"{name}, {places[row[at]]}"

            check_counts(counts := values[row, col], where)
            sides = (chrom[first + row], number[first + row], chrom[col], number[col])
            yield Batch(None, names, *sides, counts, where, {})
        first += len(values)
    if first != recipe.width:
        raise InputError(
            f"{name}: has {first:,} rows of {recipe.width:,} values, so it is not square. If it "
            "is truncated, copy it again."
        )


def _npy_rows(path: Path, name: str, recipe: Recipe) -> Iterator[tuple[list[str], Array]]:
    width, step = recipe.width, max(_VALUES_AT_ONCE // max(recipe.width, 1), 1)
    with open_bytes(path, name) as file:
        _, dtype = _npy_header(file, name)
        for first in range(0, width, step):
            rows = min(step, width - first)
            if (
                len(data := file.read(rows * width * dtype.itemsize))
                < rows * width * dtype.itemsize
            ):
                raise damaged(name, "the array is cut short")
            places = [f"row {row}" for row in range(first, first + rows)]
            yield places, np.frombuffer(data, dtype).reshape(rows, width).astype(float)


def _lines(path: Path, name: str, recipe: Recipe) -> Iterator[tuple[int, str]]:
    from scuddo.inputs.formats.blocks import whole_lines

    pieces = (decode(piece) for piece in whole_lines(path, name, recipe.encoding) if piece)
    return enumerate((text for piece in pieces for text in piece.removesuffix("\n").split("\n")), 1)


def _text_rows(path: Path, name: str, recipe: Recipe) -> Iterator[tuple[list[str], Array]]:
    rows = (
        (f"line {line}", text)
        for line, text in _lines(path, name, recipe)
        if line > recipe.skip and text.strip(' \t,;"\xa0') and not text.startswith("#")
    )
    labels, delimiter = len(recipe.columns), recipe.delimiter
    while some := list(islice(rows, max(_VALUES_AT_ONCE // recipe.width, 1))):
        values = np.zeros((0, 0))
        with suppress(ValueError):
            sep = delimiter.strip(" ") or None
            texts = [text.split(sep, labels)[-1] for _, text in some]
            values = np.loadtxt(texts, delimiter=sep, ndmin=2)
        if values.shape != (len(some), recipe.width):
            values = np.array([_untidy(f"{name}, {at}", text, recipe) for at, text in some])
        yield [place for place, _ in some], values


def _untidy(where: str, text: str, recipe: Recipe) -> list[float]:
    values = split(text, recipe.delimiter)[len(recipe.columns) :]
    if len(values) < recipe.width or any(values[recipe.width :]):
        raise InputError(
            f"{where}: has {len(values):,} values, where other rows have {recipe.width:,}. If the "
            "file is truncated, copy it again."
        )
    for value in values:
        if not _is_numbers([value]) or ("," in value and recipe.delimiter != ";"):
            raise InputError(
                f"{where}: '{value[:40]}' is not a number. Write it in plain digits, with a point "
                "for decimals."
            )
    return [_number(value) for value in values[: recipe.width]]
