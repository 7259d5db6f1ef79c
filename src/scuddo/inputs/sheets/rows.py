"""The rows of any table beside the contacts: text, a workbook, or the `obs` of an `.h5ad`.

Every value stays text.
"""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice

from scuddo._messages.errors import InputError
from scuddo._system.limits import MAX_TABLE_BYTES
from scuddo.inputs.opening import Named, kind_of, read_start
from scuddo.inputs.sheets.frames import frame_rows, read_obs
from scuddo.inputs.sheets.lines import read_lines
from scuddo.inputs.sheets.tables import DELIMITERS, FIRST_ROWS, Row, find_header, tidy_row
from scuddo.inputs.sheets.workbooks import SheetFit, read_workbook

_SAMPLE_LINES, _SAMPLE_CHARS = 5000, 2**17
_SPACE_AFTER_QUOTE = re.compile(r'"[ \xa0]+(?=[,;\t|]|$)')
_GEO_FIELD = re.compile(r"!Sample_(title|geo_accession|source_name_ch1|characteristics_ch1)")
_OTHER_KINDS = {
    "xls": "an old or protected Excel file. Save it as .xlsx or CSV.",
    "R": "is R's own format. Export the table in R, and give that file:\n"
    '    Seurat: write.csv(readRDS("{}")[[]], "table.csv")\n'
    '    SingleCellExperiment: write.csv(colData(readRDS("{}")), "table.csv")\n'
    '    a data frame or GRanges: write.csv(as.data.frame(readRDS("{}")), "table.csv")',
    "R workspace": "is an R workspace. Export the table in R, and give that file:\n"
    '    load("{}"); write.csv(NAME, "table.csv")  # or NAME[[]] for Seurat',
    "Parquet": "is a Parquet file. Save it as CSV, and give that file.",
    "bigWig": "is a bigWig file. Convert it with bigWigToBedGraph, and give that file.",
    "bigBed": "is a bigBed file. Convert it with bigBedToBed, and give that file.",
    "lfs": "is a Git LFS pointer, not the file itself. Run: git lfs pull",
}


def stream_rows(
    file: Named, keys: Collection[str], notes: list[str], fit: SheetFit = bool
) -> Iterator[Row]:
    """The rows that hold anything. `keys` mark the header, and `notes` gets any warnings."""
    kind = kind_of(read_start(*file, 4096))
    if kind == "zip":
        return iter(read_workbook(file, keys, notes, fit))
    if kind == "hdf5":
        return frame_rows(read_obs(file))
    if kind != "text":
        what = _OTHER_KINDS.get(kind, "is not a text file. Is it the right file?")
        raise InputError(f"{file.name}: {what.replace('{}', file.name)}")
    lines = read_lines(file, notes)
    first = list(islice(lines, _SAMPLE_LINES))
    if any(text.startswith("!Sample_title\t") for text in first):
        return _geo_samples(first)
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*', first[0], re.IGNORECASE):
        first[0], delimiter = "", declared[1]
    else:
        delimiter = guess_delimiter("\n".join(first), keys)
    return _split(chain(first, lines), delimiter, file.name)


def read_rows(
    file: Named, keys: Collection[str], notes: list[str], fit: SheetFit = bool
) -> list[Row]:
    """All of `stream_rows`, for a table that is held in memory."""
    rows, size = [], 0
    for row in stream_rows(file, keys, notes, fit):
        rows.append(row)
        if (size := size + sum(map(len, row[1])) + len(row[1])) > MAX_TABLE_BYTES:
            raise InputError(
                f"{file.name}: over the limit of {MAX_TABLE_BYTES >> 20} MiB. Is it the right file?"
            )
    return rows


def _geo_samples(lines: Iterable[str]) -> Iterator[Row]:
    """A header and a row for each sample of GEO's series matrix, which has a column for each."""
    samples: dict[int, dict[str, str]] = {}
    for text in lines:
        # GEO does not escape a quote within a value.
        field, *values = (value.strip('" ') for value in text.split("\t"))
        for n, value in enumerate(values) if _GEO_FIELD.fullmatch(field) else ():
            # Each characteristic carries its own name, as samples need not list the same ones.
            named = "characteristics" in field and ":" in value
            title, value = value.split(":", 1) if named else (field.removeprefix("!Sample_"), value)
            samples.setdefault(n, {}).setdefault(title, value)
    titles = list(dict.fromkeys(title for sample in samples.values() for title in sample))
    rows = ([sample.get(title, "") for title in titles] for sample in samples.values())
    return enumerate(map(tidy_row, [titles, *rows]), 1)


def first_rows(text: str, delimiter: str) -> tuple[list[Row], bool]:
    """The first rows, and whether they could be split without a fault in their quotes."""
    rows: list[Row] = []
    try:
        rows.extend(islice(_split(text[:_SAMPLE_CHARS].split("\n"), delimiter, ""), FIRST_ROWS))
    except InputError:
        return rows, False
    return rows, True


def guess_delimiter(text: str, keys: Collection[str]) -> str:
    """The one that shows a known column, and then the one that gives the most even rows."""

    def merit(delimiter: str) -> tuple[bool, float]:
        rows, is_sound = first_rows(text, delimiter)
        header = find_header(rows, keys)
        body = [row for _, row in rows[header or 0 :] if header is not None or row[0][:1] != "#"]
        if header is not None and len(body[0]) > 1:
            fitting = sum(len(row) > 1 for row in body) + sum(len(r) == len(body[0]) for r in body)
            if delimiter != " " or fitting == 2 * len(body):
                return True, fitting / len(body)
        widths = Counter(len(row) for row in body if len(row) > 1)
        share = max(widths.values(), default=0) / max(len(body), 1)
        # Ids and paths may hold spaces, so spaces must split every row to count.
        return False, share - (0.9 if delimiter == " " else 0) + is_sound

    return max(DELIMITERS, key=merit)


def _split(lines: Iterable[str], delimiter: str, name: str) -> Iterator[Row]:
    if delimiter == " ":
        lines = (text.replace("\t", " ") for text in lines)
    else:
        lines = (_SPACE_AFTER_QUOTE.sub('"', text) if '"' in text else text for text in lines)
    ended = (text + "\n" for text in lines)
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for values in reader:
            if row := tidy_row(values):
                yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{name}, line {line}: cannot be split into values ({error}). Close any open quote, "
            'and write a quote inside a quoted value as "".'
        ) from None
