"""A table of cell types and the genes that are known to mark them."""

import re
from pathlib import Path

from scuddo._errors import InputError
from scuddo.inputs.sheets.tables import column_key, find_header, make_table, plain_text, read_rows

# The likeliest first. PanglaoDB's and CellMarker's names are among them.
_TYPES = ("celltype", "type", "cellname", "celltypes", "label", "class", "cluster", "group", "name")
_GENES = (
    *("gene", "genes", "symbol", "genesymbol", "officialgenesymbol", "genename"),
    *("marker", "markers", "markergene", "markergenes", "geneid", "names"),
)
_FIX = "Give a table with the columns 'type' and 'gene'."


def read_known(path: Path, name: str) -> tuple[dict[str, list[str]], list[str]]:
    """Each type's genes, and warnings. Without a header, a row is a type and then its genes."""
    rows, notes = read_rows(path, name, {*_TYPES, *_GENES})
    if (at := find_header(rows, {*_TYPES, *_GENES})) is None:
        listed = [(line, row[0], " ".join(row[1:])) for line, row in rows if row[0][:1] != "#"]
    else:
        table = make_table(name, rows[at], rows[at + 1 :])
        genes = table.first_of(_GENES)
        others = [column for column in table.columns if column != genes]
        kind = table.first_of(_TYPES) or (others[0] if len(others) == 1 else None)
        if not (kind and genes):
            columns = ", ".join(filter(column_key, table.columns))
            raise InputError(f"{name}, line {rows[at][0]}: the columns are {columns}. {_FIX}")
        listed = list(zip(table.lines, table.columns[kind], table.columns[genes], strict=True))
    types: dict[str, dict[str, None]] = {}
    for line, label, text in listed:
        if text and not label:
            raise InputError(
                f"{name}, line {line}: '{text[:40]}' has no type. Give one in each row."
            )
        for gene in re.findall(r"[^\s,;|]+", text):
            types.setdefault(plain_text(label), {})[gene] = None
    if not types:
        raise InputError(f"{name}: names no type with a gene. {_FIX}")
    return {label: list(own) for label, own in types.items()}, notes
