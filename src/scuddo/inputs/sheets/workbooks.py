"""The rows of an Excel workbook, as it shows them."""

import datetime
import warnings
from collections.abc import Callable, Collection
from typing import Any

from scuddo._messages.errors import InputError
from scuddo._messages.wording import some
from scuddo.inputs.opening import Named
from scuddo.inputs.sheets.tables import Row, find_header, tidy_row

# Rates the rows of a sheet, by whether they hold what the caller is looking for.
SheetFit = Callable[[list[Row]], int]


def read_workbook(file: Named, keys: Collection[str], notes: list[str], fit: SheetFit) -> list[Row]:
    """The visible sheet of the best `fit`, and among equals the first that has a known column."""
    import openpyxl

    try:
        with file.path.open("rb") as content, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(content, read_only=True, data_only=True)
            sheets = {
                sheet.title: rows
                for sheet in book.worksheets
                if sheet.sheet_state == "visible" and (rows := _sheet_rows(sheet))
            }
    except Exception as error:  # openpyxl passes on the errors of zipfile and of XML parsers
        raise InputError(
            f"{file.name}: not a readable .xlsx workbook ({error}). Save it again as .xlsx or CSV, "
            "or unpack it if it is an archive."
        ) from None
    if len(sheets) < 2:
        return next(iter(sheets.values()), [])
    title = max(sheets, key=lambda t: (fit(sheets[t]), find_header(sheets[t], keys) is not None))
    notes.append(f"{file.name}: of the sheets {some(sheets)}, only '{title}' is read.")
    return sheets[title]


def _sheet_rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # some writers state them wrongly
    rows = (tidy_row(map(_cell_text, cells)) for cells in sheet.iter_rows())
    return [(line, row) for line, row in enumerate(rows, 1) if row]


def _cell_text(cell: Any) -> str:
    """A cell as the spreadsheet shows it: 1 in the format `000` is `001`."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float) and value == int(value):
        digits = len(cell.number_format) if set(cell.number_format) == {"0"} else 0
        return str(int(value)).zfill(digits)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value)
