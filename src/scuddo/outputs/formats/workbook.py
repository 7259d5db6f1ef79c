"""Writes a table as `.xlsx`. Text is stored as text, so `=1+1` is no formula and `1-2` no date."""

from collections.abc import Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from scuddo.store.atomic import atomic

_SHEET_ROWS = 1_048_575
_WIDEST = 45


def write_workbook(path: Path, title: str, columns: Mapping[str, Sequence[Any]]) -> None:
    """Rows that one sheet cannot hold go on to further sheets."""
    book = Workbook(write_only=True)
    rows, count = zip(*columns.values(), strict=True), len(next(iter(columns.values())))
    for start in range(0, count, _SHEET_ROWS):
        sheet = book.create_sheet(f"{title} {start // _SHEET_ROWS + 1}" if start else title)
        for n, (name, values) in enumerate(columns.items(), 1):
            longest = max(len(str(value)) for value in (name, *values[:200]))
            sheet.column_dimensions[get_column_letter(n)].width = min(longest + 4, _WIDEST)
        sheet.freeze_panes = "B2"
        last = min(count - start, _SHEET_ROWS) + 1
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(columns))}{last}"
        header = [_text(sheet, name) for name in columns]
        for cell in header:
            cell.font = Font(bold=True)
        sheet.append(header)
        for row in islice(rows, _SHEET_ROWS):
            sheet.append([_text(sheet, v) if isinstance(v, str) else v for v in row])
    with atomic(path) as temporary:
        book.save(temporary)


def _text(sheet: Any, text: str) -> Any:
    """A cell that stays text even when it is edited."""
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", text) or None)
    if text:
        cell.data_type, cell.number_format = "s", "@"
    return cell
