"""Tells which kind of contact table a text file is, from its first lines."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

from scuddo._messages.errors import InputError
from scuddo.inputs.file_names import cell_and_chromosome
from scuddo.inputs.formats.bed import is_bins, scan_bins
from scuddo.inputs.formats.columns import (
    SHAPES,
    UNUSED,
    Roles,
    fitting_shapes,
    given_roles,
    option,
    possible_loci,
    roles_by_name,
    shape_roles,
)
from scuddo.inputs.formats.dense import scan_dense
from scuddo.inputs.formats.extras import Extras, Settled
from scuddo.inputs.formats.grid import with_grid
from scuddo.inputs.formats.head import Head, Sample, read_head, split
from scuddo.inputs.formats.matrix_market import is_matrix_market, scan_matrix_market
from scuddo.inputs.formats.model import NotContactsError, Recipe, Source, chromosome_in_name
from scuddo.inputs.formats.tracks import other_assay, refuse_marked, refuse_track
from scuddo.inputs.formats.values import NUMBER, Column

_TITLE_LINES = 10
_MORE_ROWS = 10_000
_GZIP_RATIO = 4
_LEGS = re.compile(r"[^,\s]+,\d+,[01.]\t[^,\s]+,\d+,[01.]\s*")
_CON = ("chrom1", "pos1", UNUSED, "chrom2", "pos2", UNUSED)
_FRAGMENTS = re.compile(
    r"\W*(fend|frag(ment)?)_?(id)?1\W+(fend|frag(ment)?)_?(id)?2", re.IGNORECASE
)
_TESTS = re.compile(r"\W*([pq]\W?_?val(ue)?|fdr\w*|padj)\W*", re.IGNORECASE)
# Formats that differ from another in how they are named or used, not in their columns.
_SAME_SHAPE = {"per_chromosome": "hicpro", "binned": "table", "higashi": "table"}
# Formats whose columns are fixed, whatever a header calls them.
_BY_POSITION = ("juicer_short", "juicer_medium", "juicer_long", "valid_pairs", "sci_hic", "ncc")
_HOW_TO_NAME = (
    "If it holds contacts, give each column's role in order with --columns: chrom1, pos1, chrom2, "
    "pos2, count, cell, or - for one to skip."
)


class _Layout(NamedTuple):
    format: str
    roles: Roles
    sample: Sample
    skip: int
    header: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()


def scan_text(
    path: Path, name: str, start: bytes, is_whole: bool, format: str, columns: Sequence[str] | None
) -> Source:
    head = read_head(path, name, start, is_whole)
    sizes = head.sizes(name)
    if not head.lines:
        return Source(Recipe("empty"), sizes)
    if is_matrix_market(head):
        return scan_matrix_market(path, name, start, is_whole)
    if not columns:
        refuse_marked(head, name)
        if is_bins(head, name):
            return scan_bins(path, name, head)
        if format in ("auto", "dense") and (
            dense := scan_dense(head, name, asked=format != "auto")
        ):
            return dense
    table = _by_roles(head, name, given_roles(columns)) if columns else _detect(head, name, format)
    if not table.sample.rows:
        return Source(Recipe("empty"), sizes)

    @cache
    def more() -> list[Column]:
        longer = head if head.is_whole else read_head(path, name, start, is_whole, _MORE_ROWS)
        lines = [line for line in longer.lines if line[0] > table.skip]
        columns = Sample(lines, table.sample.delimiter).columns
        return columns + table.sample.columns[len(columns) :]

    is_new = bool({"cell2", "read_barcode"} & set(table.roles)) or "barcode" in (columns or ())
    settled = Settled(table.roles, is_new) if columns else _settle(table, name, more)
    roles = tuple("cell" if role == "read_barcode" else role for role in settled.roles)
    in_names = [c for c, role in enumerate(settled.roles) if role == "read_barcode"]
    recipe = replace(
        _recipe(table._replace(roles=roles), head, name, format),
        barcodes=settled.barcodes,
        watched=settled.watched,
        in_read_names=more()[in_names[0]].barcode_runs if in_names else (),
    )
    size, remarks = path.stat().st_size, table.remarks
    with path.open("rb") as file:
        if not start.startswith(file.read(4)):
            size *= _GZIP_RATIO
        elif file.seek(-1, 2) and file.read() not in b"\n\r\0\x1a":
            remarks += ("its last line has no line end. Check that the file is not truncated.",)
    source = Source(
        recipe,
        sizes,
        rows=int(size / head.row_bytes),
        remarks=remarks,
        header=table.header,
        is_sampled=not head.is_whole,
    )
    source = with_grid(
        source, table.sample, name, format, trusted=bool(columns) or format != "auto"
    )
    recipe = source.recipe
    if recipe.has_cells and not recipe.barcodes and recipe.format in ("table", "binned"):
        return replace(source, recipe=replace(recipe, format="higashi"))
    return source


def _settle(table: _Layout, name: str, more: Callable[[], list[Column]]) -> Settled:
    columns = table.sample.columns
    # A named column may be empty in the first rows alone.
    empty = min(len(table.header), table.sample.width) - len(columns)
    columns = [*columns, *[Column([""] * len(table.sample.rows))] * empty]
    roles = (*table.roles, *[UNUSED] * (len(columns) - len(table.roles)))

    def longer(c: int) -> Column:
        return more()[c] if c < len(more()) else columns[c]

    extras = Extras(name, table.format, roles, table.header, columns, longer)
    tests = list(filter(_TESTS.fullmatch, table.header))
    if tests and not any("count" in title.lower() for title in table.header):
        raise NotContactsError(
            f"{name}: has a column {tests[0]}, so it lists tested loops or peaks, not contacts. If "
            f"each row is a contact after all, give {option(roles)}"
        )
    return extras.settle()


def _detect(head: Head, name: str, format: str) -> _Layout:
    first, text = head.lines[0]
    if format == "con" or (format == "auto" and _LEGS.fullmatch(text)):
        lines = [(line, text.replace(",", "\t")) for line, text in head.lines]
        return _Layout("con", _CON, Sample(lines, "\t"), first - 1)
    for delimiter in head.delimiters if format not in _BY_POSITION else ():
        if table := _by_header(head, delimiter, name):
            return table
    if _FRAGMENTS.match(text):
        raise InputError(
            f"{name}, line {first}: holds restriction fragment ids, not coordinates. Look the "
            "ids up in the study's table of fragment ends, and give chrom1, pos1, chrom2, pos2."
        )
    for delimiter in head.delimiters:
        if table := _by_shape(head, delimiter, name, format):
            return table
    if content := other_assay(head):
        raise NotContactsError(
            f"{name}: holds {content}, not contacts. Write a table with a row for each two loci "
            "that are together, and the columns chrom1, pos1, chrom2, pos2 and cell."
        )
    expected = (
        "a contact table of a known layout" if format == "auto" else f"in the {format} format"
    )
    raise NotContactsError(
        f"{name}, line {first}: '{' '.join(text.split())[:80]}' is not {expected}. {_HOW_TO_NAME} "
        "If it is a samplesheet, it needs a column named path."
    )


def _headers(head: Head, delimiter: str) -> list[tuple[int, tuple[str, ...], bool]]:
    """`#columns:` or a commented header, and any line that may be a header below a title.

    Each has its line, its names, and whether it is declared.
    """
    comments = [row for row in head.comments if row[0] < head.lines[0][0]]
    declared = [row for row in comments if re.match(r"#\s*columns\s*:", row[1])]
    titles = [
        row for row in head.lines[:_TITLE_LINES] if not re.search(r"\d{4}\W+\w+\W+\d{4}", row[1])
    ]
    plain = titles if declared else comments[-1:] + titles
    headers = [(line, tuple(text.partition(":")[2].split()), True) for line, text in declared]
    return headers + [(line, tuple(split(text, delimiter)), False) for line, text in plain]


def _by_header(head: Head, delimiter: str, name: str) -> _Layout | None:
    for line, names, is_pairs in _headers(head, delimiter):
        if not (roles := roles_by_name(names)):
            continue
        sample = Sample([row for row in head.lines if row[0] > line], delimiter)
        if len(sample.columns) == len(names) + 1 and not is_pairs and names[0]:
            names, roles = _with_nameless(names, roles, sample, f"{name}, line {line}")
        if sample.rows and sample.width <= (3 if is_pairs else 1):
            continue
        if is_pairs:
            # The last columns of a .pairs file are optional, though its header may name them.
            optional = ("pair_type", "cell", "cell_id")
            width = len(sample.columns)
            roles = tuple(
                UNUSED if c >= width and r in optional else r for c, r in enumerate(roles)
            )
        return _Layout("pairs" if is_pairs else "table", roles, sample, line, names)
    return None


def _with_nameless(names: Roles, roles: Roles, sample: Sample, where: str) -> tuple[Roles, Roles]:
    """For a header that is one name short, as when R writes row names."""
    first, last = (("", *names), (UNUSED, *roles)), ((*names, ""), (*roles, UNUSED))
    fitting = [row for row in (first, last) if _holds(sample, row[1])]
    if len(fitting) < 2:
        return (fitting or [first])[0]
    if sample.columns[0].numbers == list(range(1, len(sample.rows) + 1)):
        return first
    raise InputError(
        f"{where}: the header has one name fewer than the rows have values.\n"
        f"    If the first column has no name, give {option((UNUSED, *names))}\n"
        f"    If the last has none, give {option((*names, UNUSED))}"
    )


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


def _header_above(head: Head, sample: Sample, skip: int) -> tuple[str, ...]:
    """The names of the columns, if the line above the rows has one for each."""
    above = sorted(row for row in head.comments + head.lines if row[0] <= skip)
    text = re.sub(r"^#\s*(columns\s*:)?\s*", "", above[-1][1]) if above else ""
    for names in (split(text, sample.delimiter), text.split()):
        is_full = len(names) == len(sample.columns) and all(names[1:])
        if is_full and not any(map(NUMBER.fullmatch, names)):
            # V1 and X1 are what R calls columns that have no name.
            return () if re.fullmatch(r"(V|X|col_?|column_?)\d+", names[-1]) else tuple(names)
    return ()


def _by_shape(head: Head, delimiter: str, name: str, format: str) -> _Layout | None:
    sample, skip = _body(head, delimiter)
    columns = sample.columns
    shapes = fitting_shapes(columns)
    wanted = _SAME_SHAPE.get(format, format)
    if format != "auto":
        shapes = [shape for shape in shapes if shape.format == wanted] or [
            shape
            for shape in SHAPES
            if shape.format == wanted != "table" and _holds(sample, shape_roles(shape, 0))
        ][:1]
    ways = {shape_roles(shape, len(columns)): shape.format for shape in shapes}
    if not ways and wanted in ("auto", "table"):
        ways = {_with_count(roles, columns): "table" for roles in possible_loci(columns)}
    if len(ways) > 1:
        raise InputError(
            f"{name}: the file does not settle which position is on which chromosome. Give "
            + " or ".join(map(option, ways))
        )
    if not ways:
        return None
    roles, kind = ways.popitem()
    if format == "auto":
        refuse_track(kind, columns, head, name)
    above = [" ".join(text.split())[:80] for line, text in head.lines if line <= skip]
    remarks = tuple(f"'{text}' is skipped, as it names no two loci." for text in above[-1:])
    header = _header_above(head, sample, skip) if kind in ("table", "pairs") else ()
    return _Layout(kind, roles, sample, skip, header, remarks)


def _with_count(roles: Roles, columns: Sequence[Column]) -> Roles:
    """Counts usually follow the second locus."""
    c = max(c for c, role in enumerate(roles) if role != UNUSED) + 1
    if c == len(roles) or columns[c].form != "number":
        return roles
    # What follows the first locus too is a strand, a fragment or a quality.
    if roles[roles.index("chrom2") - 1] == UNUSED:
        return roles
    return (*roles[:c], "count", *roles[c + 1 :])


def _holds(sample: Sample, roles: Sequence[str]) -> bool:
    """Whether there are columns for all `roles`, with numbers where numbers belong."""
    columns = sample.columns
    return all(
        role == UNUSED
        or (c < len(columns) and (role.startswith("chrom") or columns[c].can_be(role)))
        for c, role in enumerate(roles)
    )


def _by_roles(head: Head, name: str, roles: Roles) -> _Layout:
    for delimiter in head.delimiters:
        sample, skip = _body(head, delimiter)
        if _holds(sample, roles):
            return _Layout("table", roles, sample, skip, _header_above(head, sample, skip))
    if len(head.lines) == 1 and not re.search(r"\b\d+\b", head.lines[0][1]):
        return _Layout("table", roles, Sample([], "\t"), 1)
    line, text = head.lines[min(1, len(head.lines) - 1)]
    raise NotContactsError(
        f"{name}, line {line}: '{' '.join(text.split())[:80]}' does not fit --columns "
        f"{','.join(roles)}. Name the columns in order, with - for any to skip."
    )


def _recipe(table: _Layout, head: Head, name: str, asked: str) -> Recipe:
    sample, format = table.sample, "pairs" if asked == "pairs" else table.format
    needed = max(c for c, role in enumerate(table.roles) if role != UNUSED) + 1
    if format == "con":
        needed = len(_CON)
    width = max(sample.width, needed)
    roles = (*table.roles, *[UNUSED] * width)[:width]
    padded = width > needed and any(not row[-1] for _, row in sample.all)
    recipe = Recipe(
        format,
        columns=roles,
        encoding=head.encoding,
        delimiter=sample.delimiter,
        skip=table.skip,
        ragged=padded or format in ("valid_pairs", "juicer_long"),
    )
    if "chrom" in roles or "chrom1" in roles:
        if "bin1" in roles and asked == "sci_hic":
            recipe = replace(recipe, format=asked)
        # sci-Hi-C ends a file's name with its bin size.
        named = recipe.format == "sci_hic" and re.search(r"_([1-9]\d*000)\.matrix\b[^/]*$", name)
        return replace(recipe, bin_size=int(named[1])) if named else recipe
    is_named = asked != "hicpro" and cell_and_chromosome(name)
    if is_named or asked == "per_chromosome" or "bin1" not in roles:
        return replace(recipe, format="per_chromosome", chromosome=chromosome_in_name(name))
    return replace(recipe, format="hicpro")
