"""`--covariates`: check the columns that it names, and turn them into a design matrix."""

import math
from collections.abc import Sequence

import numpy as np

from scuddo._genome.maps import Array
from scuddo._messages.errors import InputError, Problems
from scuddo._settings import Settings
from scuddo.inputs.sheets.tables import column_key, find_column, no_such_column
from scuddo.store.manifest import MISSING, Manifest

CELL_CYCLE = "cell_cycle"
# A number's effect need not be linear, so it is a cubic spline. All numbers together get one knot
# for this many cells, which spends about 4% of the degrees of freedom, and each at most ten.
_CELLS_PER_KNOT, _MAX_KNOTS = 30, 10
# Every category is a column of a dense matrix with a row for each cell.
_MAX_CATEGORIES = 500


def check_covariates(manifest: Manifest, settings: Settings) -> None:
    """Raise `InputError` if a covariate is not a column of the user's, or cannot be used."""
    check_covariate_names(list(manifest.columns), settings)
    problems = Problems()
    for name in settings.covariates or ():
        column = find_column(manifest.columns, name)
        if column and (fault := _fault(manifest.columns[column])):
            problems.add(f"--covariates: the column '{column}' {fault}")
    problems.raise_any()


def check_covariate_names(
    columns: Sequence[str], settings: Settings, possible: Sequence[str] = ()
) -> None:
    """Raise `InputError` if a covariate is none of the `columns`, nor `cell_cycle`.

    Before a table of many cells is read, the columns are not known for certain. Names that are
    only `possible` are then accepted too.
    """
    problems, known = Problems(), [*columns, CELL_CYCLE]
    for name in settings.covariates or ():
        if column_key(name) not in map(column_key, [*known, *possible]):
            advice = "" if columns else " Give your own columns with --metadata."
            problems.add(f"--covariates: there is {no_such_column(known, name)}{advice}")
    problems.raise_any()


def _fault(values: Sequence[str]) -> str | None:
    """Why a column cannot be regressed out, as the end of a sentence, or None if it can."""
    distinct = set(values) - MISSING
    if len(distinct) < 2:
        what = "the same value for all cells that have one" if distinct else "no values"
        return f"has {what}, so there is nothing to regress out. Leave it out."
    words = sorted(value for value in distinct if not _is_number(value))
    if words and len(distinct) > min(len(values) // 2, _MAX_CATEGORIES):
        return (
            f"has {len(distinct):,} categories among {len(values):,} cells, which is too many to "
            f"regress out. If it should hold numbers, replace text such as '{words[0]}' by NA."
        )
    return None


def _is_number(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False


def design_matrix(
    manifest: Manifest, cells: Sequence[str], cycle_shares: Array, settings: Settings
) -> Array | None:
    """The terms (cells, columns) that `--covariates` regresses out, or None if it is not given.

    Parameters
    ----------
    manifest
        The user's columns. One that is called `cell_cycle` takes precedence over our shares.
    cells
        The ids of the kept cells, in the order of the rows to return.
    cycle_shares
        (cells, 2): their shares of contacts at near and at mitotic distances.
    settings
        The names of the covariates.
    """
    if not settings.covariates:
        return None
    check_covariates(manifest, settings)
    row_of = {cell: row for row, cell in enumerate(manifest.cells)}
    terms, cells_per_covariate = [], len(cells) // len(settings.covariates)
    knots = min(max(cells_per_covariate // _CELLS_PER_KNOT, 2), _MAX_KNOTS)
    for name in settings.covariates:
        if column := find_column(manifest.columns, name):
            values = [manifest.columns[column][row_of[cell]] for cell in cells]
            terms.append(_column_terms(values, knots))
        elif column_key(name) == column_key(CELL_CYCLE):
            terms.append(_quadratic(cycle_shares))
        else:
            raise InputError(
                f"--covariates: several columns are spelt like '{name}'. Name one exactly."
            )
    design = np.hstack(terms)
    if (rank := np.linalg.matrix_rank(design - design.mean(axis=0))) > len(cells) // 2:
        raise InputError(
            f"--covariates has {rank:,} terms, which would leave little of {len(cells):,} cells to "
            "cluster. Name fewer covariates, or give more cells."
        )
    return design


def _column_terms(values: list[str], knots: int) -> Array:
    """Indicators of the categories, or a spline of the numbers. Missing values are a category."""
    is_missing = np.array([value in MISSING for value in values])
    known = [value for value in values if value not in MISSING]
    if (
        all(map(_is_number, set(known)))
        and len(set(numbers := list(map(float, known)))) > knots + 2
    ):
        known_terms = _spline(np.array(numbers), knots)
    else:
        # Categories are numbered by first appearance, so that their names cannot matter.
        codes = {value: code for code, value in enumerate(dict.fromkeys(known))}
        known_terms = np.eye(len(codes))[[codes[value] for value in known]]
    terms = np.zeros((len(values), known_terms.shape[1]))
    terms[~is_missing] = known_terms
    return np.column_stack([terms, is_missing])


def _spline(numbers: Array, knots: int) -> Array:
    """The cubic B-splines (cells, knots + 2), with knots at quantiles of the distinct numbers."""
    from sklearn.preprocessing import SplineTransformer

    splines = SplineTransformer(knots, knots="quantile").fit(np.unique(numbers)[:, None])
    return np.asarray(splines.transform(numbers[:, None]))


def _quadratic(shares: Array) -> Array:
    """The standardised `shares` (cells, 2), their squares and their product."""
    from sklearn.preprocessing import PolynomialFeatures, scale

    return np.asarray(PolynomialFeatures(2, include_bias=False).fit_transform(scale(shares)))
