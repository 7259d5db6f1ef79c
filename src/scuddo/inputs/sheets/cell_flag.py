"""A column that says which barcodes are cells, as Cell Ranger's `is_cell` does."""

from scuddo._messages.errors import InputError
from scuddo.inputs.sheets.numbers import number
from scuddo.inputs.sheets.tables import Table
from scuddo.store.manifest import MISSING

FLAG_COLUMNS = ("iscell", "iscellbarcode", "isrealcell", "calledcell", "cellcalled")
_YES = frozenset({"true", "t", "yes", "y"})
_NO = frozenset({"false", "f", "no", "n"})


def called_rows(table: Table, name: str) -> tuple[Table, str | None]:
    """The rows that are cells, and the column that says so. Without one, all are."""
    if not (flag := table.first_of(FLAG_COLUMNS)):
        return table, None
    rows = []
    for r, value in enumerate(table.columns[flag]):
        numeric = number(value, decimal_comma=True)
        if numeric == 1 or value.lower() in _YES:
            rows.append(r)
        elif numeric != 0 and value.lower() not in _NO and value not in MISSING:
            raise InputError(
                f"{name}, line {table.lines[r]}: '{flag}' is '{value[:30]}'. Write 1 or TRUE for a "
                "cell, and 0 or FALSE for any other barcode."
            )
    if table.lines and not rows:
        raise InputError(f"{name}: '{flag}' says that no row is a cell. Is it the right file?")
    columns = {title: [values[r] for r in rows] for title, values in table.columns.items()}
    return Table(columns, [table.lines[r] for r in rows]), flag
