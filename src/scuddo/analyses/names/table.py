"""A table of mean expression, with genes in rows or in columns, or a row for each gene and type."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from scuddo._genome.maps import Array
from scuddo._messages.errors import InputError
from scuddo._messages.wording import some
from scuddo.analyses.names.expression import GENE_COLUMNS, TYPE_COLUMNS, MeanExpression
from scuddo.inputs.opening import Named
from scuddo.inputs.sheets.numbers import has_decimal_commas, number
from scuddo.inputs.sheets.rows import read_rows
from scuddo.inputs.sheets.tables import (
    FIRST_ROWS,
    Row,
    Table,
    column_key,
    counts_up,
    find_column,
    find_header,
    is_total,
    make_table,
    no_such_column,
    plain_text,
    usual_width,
)
from scuddo.store.manifest import MISSING

# Numeric columns that describe the gene, as featureCounts and spreadsheets add them.
_NOT_TYPES = frozenset(
    (*GENE_COLUMNS, "chr", "chrom", "chromosome", "start", "end", "length", "total", "grandtotal")
)
_VALUE_COLUMNS = (
    *("expression", "meanexpression", "avgexp", "averageexpression", "mean", "ntpm", "tpm"),
    *("ncpm", "cpm", "value", "counts", "count"),
)
_NO_VALUE = MISSING | {"-", "."}
_THOUSANDS = re.compile("(?<=\\d)[, '\xa0\u202f\u2019](?=\\d{3}(?!\\d))")


def read_mean_table(
    file: Named, type_column: str | None, is_gene: Callable[[str], bool], notes: list[str]
) -> MeanExpression:
    """The table's values by gene and type. `is_gene` tells on which side the genes are."""
    keys = (*GENE_COLUMNS, *TYPE_COLUMNS)
    rows = read_rows(file, keys, notes)
    if len(rows) < 2:
        raise InputError(f"{file.name}: has no rows of expression. Is it the right file?")
    first = _header_row(rows, keys)
    body = [row for row in rows[first + 1 :] if not is_total(row[1])]
    table = make_table(file.name, rows[first], body)
    columns = {title: texts for title, texts in table.columns.items() if not counts_up(texts)}
    columns = {title: texts for title, texts in columns.items() if not counts_up(texts, 1)}
    numeric = [
        title
        for title, texts in columns.items()
        if column_key(title) not in _NOT_TYPES and _holds_numbers(texts)
    ]
    if not numeric:
        raise InputError(
            f"{file.name}: has no column of numbers. --expression takes the mean expression of "
            "each gene in each type. Give lists of genes to --known-markers."
        )
    others = [title for title in columns if title not in numeric]
    genes_in = {title: len(set(filter(is_gene, columns[title]))) for title in others}
    if type_column and not (type_column := find_column(table.columns, wanted := type_column)):
        problem = no_such_column(table.columns, wanted)
        raise InputError(f"{file.name}: {problem} Correct --expression-column.")
    type_column = type_column or table.first_of(TYPE_COLUMNS)

    if sum(map(is_gene, numeric)) > max(genes_in.values(), default=0):
        type_column = type_column or next(iter(table.columns))
        genes = [title for title in numeric if title != type_column]
        types = _distinct(table, type_column, file.name)
        values = _numbers(table, genes, file.name).T
        return MeanExpression([genes], types, values, False, "a column for each gene")

    gene_columns = [
        title for title in others if genes_in[title] or column_key(title) in GENE_COLUMNS
    ]
    gene_columns = [title for title in gene_columns if title != type_column] or others[:1]
    if not gene_columns:
        raise InputError(f"{file.name}: has no column of genes. Name it 'gene'.")
    names = [columns[title] for title in gene_columns]
    if type_column and len(set(zip(*names, strict=True))) <= len(table.lines) / 2:
        candidates = [title for title in numeric if title != type_column]
        return _from_long_table(table, names, type_column, candidates, file.name)
    if unread := [t for t in others if t not in gene_columns and column_key(t) not in _NOT_TYPES]:
        notes.append(f"{file.name}: left out the columns that hold no numbers: {some(unread)}.")
    values = _numbers(table, numeric, file.name)
    types = [plain_text(title) for title in numeric]
    return MeanExpression(names, types, values, False, "a column for each type")


def _header_row(rows: list[Row], keys: Sequence[str]) -> int:
    """The row that names a known column, or else the first that is about as wide as the rest."""
    if (first := find_header(rows, keys)) is not None:
        return first
    width = max(usual_width(rows) - 1, 2)
    return next((n for n, (_, row) in enumerate(rows[:FIRST_ROWS]) if len(row) >= width), 0)


def _parse(text: str, decimal_comma: bool) -> float | None:
    """NaN for a missing value, and None for text that is no number."""
    if text in _NO_VALUE:
        return np.nan
    if (value := number(text, decimal_comma=decimal_comma)) is not None:
        return value
    plain = text.replace(".", "") if decimal_comma else text
    return number(_THOUSANDS.sub("", plain.replace(",", ".") if decimal_comma else plain))


def _holds_numbers(texts: list[str]) -> bool:
    """Whether most of the first values are numbers."""
    given = [text for text in texts[:1000] if text not in _NO_VALUE][:FIRST_ROWS]
    numbers = sum(
        _parse(text, False) is not None or _parse(text, True) is not None for text in given
    )
    return 2 * numbers > len(given)


def _numbers(table: Table, titles: list[str], name: str) -> Array:
    """The values (rows, titles), with NaN for a missing one."""
    with_commas = (text for title in titles for text in table.columns[title] if "," in text)
    decimal_comma = has_decimal_commas(with_commas)
    values = np.empty((len(table.lines), len(titles)))
    for position, title in enumerate(titles):
        parsed = [_parse(text, decimal_comma) for text in table.columns[title]]
        if None in parsed:
            row = parsed.index(None)
            raise InputError(
                f"{name}, line {table.lines[row]}: '{table.columns[title][row]}' in the column "
                f"'{title}' is not a number. Correct it, or leave it empty."
            )
        values[:, position] = parsed
    return np.where(np.isfinite(values), values, np.nan)


def _distinct(table: Table, title: str, name: str) -> list[str]:
    """The types that a column names, each of which must have one row."""
    types = table.columns[title]
    if len(set(types)) < len(types):
        raise InputError(
            f"{name}: has a column for each gene, but several rows for one value of '{title}'. "
            "Give one row for each type, or give the cells as an .h5ad."
        )
    return types


def _from_long_table(
    table: Table, names: list[list[str]], type_column: str, numeric: list[str], name: str
) -> MeanExpression:
    """The means of a table with a row for each gene and type. Repeated rows are averaged."""
    value_column = numeric[0] if len(numeric) == 1 else table.first_of(_VALUE_COLUMNS)
    if not value_column:
        raise InputError(
            f"{name}: cannot tell which column has the expression ({some(numeric)}). Name it "
            "'expression'."
        )
    row_of: dict[tuple[str, ...], int] = {}
    column_of: dict[str, int] = {}
    rows = [row_of.setdefault(gene, len(row_of)) for gene in zip(*names, strict=True)]
    columns = [column_of.setdefault(label, len(column_of)) for label in table.columns[type_column]]
    sums, counts = np.zeros((2, len(row_of), len(column_of)))
    np.add.at(sums, (rows, columns), _numbers(table, [value_column], name)[:, 0])
    np.add.at(counts, (rows, columns), 1)
    is_named = np.array([label not in MISSING for label in column_of])
    # Such tables often leave out the rows of genes that a type does not express, so those are 0.
    return MeanExpression(
        names=[list(column) for column in zip(*row_of, strict=True)],
        types=[label for label in column_of if label not in MISSING],
        values=(sums / counts.clip(1))[:, is_named],
        are_counts=False,
        origin=f"types in '{type_column}' and expression in '{value_column}'",
    )
