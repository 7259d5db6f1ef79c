"""Tells which kind of contact table a text file is, from its first lines."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from scuddo._errors import InputError
from scuddo._wording import some
from scuddo.inputs.file_names import cell_and_chromosome
from scuddo.inputs.formats.bed import is_bins, scan_bins
from scuddo.inputs.formats.columns import (
    NUMBER,
    SHAPES,
    UNUSED,
    fitting_shapes,
    given_roles,
    roles_by_name,
    shape_roles,
    with_pair_type,
)
from scuddo.inputs.formats.grid import with_grid
from scuddo.inputs.formats.head import Head, Sample, read_head, split
from scuddo.inputs.formats.model import NotContactsError, Recipe, Source

_DELIMITERS = "\t;,| "
_TITLE_LINES = 10
_GZIP_RATIO = 4
_LEGS = re.compile(r"[^,\s]+,\d+,[01.]\t[^,\s]+,\d+,[01.]\s*")
_CON = ("chrom1", "pos1", UNUSED, "chrom2", "pos2", UNUSED)
_FRAGMENTS = re.compile(
    r"\W*(fend|frag(ment)?)_?(id)?1\W+(fend|frag(ment)?)_?(id)?2", re.IGNORECASE
)
# Formats that differ from another in how they are named or used, not in their columns.
_SAME_SHAPE = {"per_chromosome": "hicpro", "binned": "table", "higashi": "table"}
# Formats whose columns are fixed, whatever a header calls them.
_BY_POSITION = ("juicer_short", "juicer_medium", "juicer_long", "valid_pairs", "sci_hic")
_HOW_TO_NAME = "Name its columns, as in --columns chrom1,pos1,chrom2,pos2,count (- skips one)."


class _Found(NamedTuple):
    format: str
    roles: tuple[str, ...]
    sample: Sample
    skip: int
    remarks: tuple[str, ...] = ()


def scan_text(
    path: Path, name: str, start: bytes, is_whole: bool, format: str, columns: Sequence[str] | None
) -> Source:
    head = read_head(path, name, start, is_whole)
    sizes = head.sizes(name)
    if not head.lines:
        return Source(Recipe("empty"), sizes)
    if not columns and is_bins(head, name):
        return scan_bins(path, name, head)
    found = _by_roles(head, name, given_roles(columns)) if columns else _detect(head, name, format)
    if not found.sample.rows:
        return Source(Recipe("empty"), sizes)
    recipe = _recipe(found, head, name, format)
    size, remarks = path.stat().st_size, found.remarks
    with path.open("rb") as file:
        if not start.startswith(file.read(4)):
            size *= _GZIP_RATIO
        elif file.seek(-1, 2) and file.read() not in b"\n\r\0\x1a":
            remarks += ("its last line has no line end. Check that the file is not truncated.",)
    source = Source(recipe, sizes, rows=int(size / head.row_bytes), remarks=remarks)
    source = with_grid(
        source, found.sample, name, format, trusted=bool(columns) or format != "auto"
    )
    if source.recipe.has_cells and source.recipe.format in ("table", "binned"):
        return replace(source, recipe=replace(source.recipe, format="higashi"))
    return source


def _delimiters(head: Head) -> list[str]:
    text = head.lines[len(head.lines) // 2][1]
    return [each for each in _DELIMITERS if each in text or (each == " " and "\t" in text)]


def _detect(head: Head, name: str, format: str) -> _Found:
    first, text = head.lines[0]
    if format == "con" or (format == "auto" and _LEGS.fullmatch(text)):
        lines = [(line, text.replace(",", "\t")) for line, text in head.lines]
        return _Found("con", _CON, Sample(lines, "\t"), first - 1)
    for delimiter in _delimiters(head) if format not in _BY_POSITION else ():
        if found := _by_header(head, delimiter, name):
            return found
    if _FRAGMENTS.match(text):
        raise InputError(
            f"{name}, line {first}: holds restriction fragment ids, not coordinates. Look the "
            "ids up in the study's table of fragment ends, and give chrom1, pos1, chrom2, pos2."
        )
    for delimiter in _delimiters(head):
        if found := _by_shape(head, delimiter, name, format):
            return found
    expected = (
        "a contact table of a known layout" if format == "auto" else f"in the {format} format"
    )
    raise NotContactsError(
        f"{name}, line {first}: '{' '.join(text.split())[:80]}' is not {expected}. {_HOW_TO_NAME} "
        "If it is a samplesheet, it needs a column named path."
    )


def _by_header(head: Head, delimiter: str, name: str) -> _Found | None:
    """By `#columns:`, a commented header, or a header below any title."""
    first = head.lines[0][0]
    comments = [each for each in head.comments if each[0] < first]
    declared = [each for each in comments if re.match(r"#\s*columns\s*:", each[1])]
    titles = [
        each for each in head.lines[:_TITLE_LINES] if not re.search(r"\d{4}\W+\w+\W+\d{4}", each[1])
    ]
    for line, text in (declared or comments[-1:]) + titles:
        is_pairs = (line, text) in declared
        names = text.partition(":")[2].split() if is_pairs else split(text, delimiter)
        if not (roles := roles_by_name(names)):
            continue
        sample = Sample([each for each in head.lines if each[0] > line], delimiter)
        if len(sample.columns) == len(names) + 1 and not is_pairs and names[0]:
            if not sample.columns[0].numbers or len(set(sample.columns[0].values)) < len(
                sample.rows
            ):
                raise InputError(
                    f"{name}, line {line}: the header has one name fewer than the rows have "
                    f"values. {_HOW_TO_NAME}"
                )
            names, roles = ["", *names], (UNUSED, *roles)  # R's row names
        if sample.rows and sample.width == 1:
            continue
        unused = [each for each, role in zip(names, roles, strict=True) if role == UNUSED and each]
        remarks: tuple[str, ...] = ()
        if not is_pairs and "count" not in roles and unused:
            remarks = (f"no count column among {some(unused)}, so each row is one contact.",)
        return _Found("pairs" if is_pairs else "table", roles, sample, line, remarks)
    return None


def _body(head: Head, delimiter: str) -> tuple[Sample, int]:
    """The rows below any title or header, which hold no number, and how many lines precede them."""
    for skipped, (line, text) in enumerate(head.lines[:_TITLE_LINES]):
        values = split(text, delimiter)
        numbers = sum(bool(NUMBER.fullmatch(value)) for value in values)
        # pandas numbers the columns of a frame that has no names.
        if numbers >= 2 and (len(values) < 4 or values != [str(c) for c in range(len(values))]):
            return Sample(head.lines[skipped:], delimiter), line - 1
        if numbers and not skipped and len(head.lines) > 1 and _like(text, head.lines[1][1]):
            break
    return Sample(head.lines, delimiter), head.lines[0][0] - 1


def _like(text: str, other: str) -> bool:
    """Whether a first line is more probably a damaged row than a title."""
    return text[:2] == other[:2] or "\t" in text.strip()


def _by_shape(head: Head, delimiter: str, name: str, format: str) -> _Found | None:
    sample, skip = _body(head, delimiter)
    columns = sample.columns
    shapes = fitting_shapes(columns)
    if format != "auto":
        wanted = _SAME_SHAPE.get(format, format)
        shapes = [shape for shape in shapes if shape.format == wanted] or [
            shape
            for shape in SHAPES
            if shape.format == wanted != "table" and _holds(sample, shape_roles(shape, 0))
        ][:1]
    if len(shapes) > 1:
        options = " or ".join(",".join(shape_roles(shape, 0)) for shape in shapes)
        raise InputError(f"{name}: its columns could be {options}. Say which, with --columns.")
    if not shapes:
        return None
    roles = shape_roles(shapes[0], len(columns))
    if shapes[0].format == "pairs":
        roles = with_pair_type(roles, columns)
    above = [text for line, text in head.lines if line <= skip]
    remarks = (
        (
            f"'{' '.join(above[-1].split())[:80]}' is skipped, and the columns are read as "
            f"{','.join(roles)}.",
        )
        if above
        else ()
    )
    return _Found(shapes[0].format, roles, sample, skip, remarks)


def _holds(sample: Sample, roles: Sequence[str]) -> bool:
    """Whether there are columns for all `roles`, with numbers where numbers belong."""
    columns = sample.columns
    return all(
        role == UNUSED
        or (c < len(columns) and (role.startswith("chrom") or columns[c].can_be(role)))
        for c, role in enumerate(roles)
    )


def _by_roles(head: Head, name: str, roles: tuple[str, ...]) -> _Found:
    for delimiter in _delimiters(head):
        sample, skip = _body(head, delimiter)
        if _holds(sample, roles):
            return _Found("table", roles, sample, skip)
    if len(head.lines) == 1 and not re.search(r"\b\d+\b", head.lines[0][1]):
        return _Found("table", roles, Sample([], "\t"), 1)
    line, text = head.lines[min(1, len(head.lines) - 1)]
    raise NotContactsError(
        f"{name}, line {line}: '{' '.join(text.split())[:80]}' does not fit --columns "
        f"{','.join(roles)}. Name the columns in order, with - for any to skip."
    )


def _recipe(found: _Found, head: Head, name: str, asked: str) -> Recipe:
    sample, format = found.sample, "pairs" if asked == "pairs" else found.format
    needed = max(c for c, role in enumerate(found.roles) if role != UNUSED) + 1
    if format == "con":
        needed = len(_CON)
    width = max(sample.width, needed)
    roles = (*found.roles, *[UNUSED] * width)[:width]
    padded = width > needed and any(not row[-1] for _, row in sample.all)
    recipe = Recipe(
        format,
        columns=roles,
        encoding=head.encoding,
        delimiter=sample.delimiter,
        skip=found.skip,
        ragged=padded or format in ("valid_pairs", "juicer_long"),
    )
    if "chrom" in roles or "chrom1" in roles:
        if "bin1" in roles and asked == "sci_hic":
            return replace(recipe, format=asked)
        return recipe
    parts = cell_and_chromosome(name)
    if parts and asked != "hicpro":
        return replace(recipe, format="per_chromosome", chromosome=parts[1])
    if asked == "per_chromosome" or "bin1" not in roles:
        raise InputError(
            f"{name}: has no chromosome column, and its name gives none. Name it as cell_chr1.txt."
        )
    return replace(recipe, format="hicpro")
