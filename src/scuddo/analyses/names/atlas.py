"""The mean expression of each cell type in an `.h5ad`, whose matrix is read in pieces."""

import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import anndata
import h5py
import numpy as np
import pandas as pd
from scipy.sparse import csr_matrix, issparse

from scuddo._messages.errors import InputError
from scuddo._messages.wording import counted, natural_key, some
from scuddo.analyses.names.expression import (
    GENE_COLUMNS,
    LARGEST_LOGARITHM,
    MOST_TYPES,
    TYPE_COLUMNS,
    MeanExpression,
    log_expression,
)
from scuddo.inputs.opening import Named, open_bytes
from scuddo.inputs.sheets.tables import column_key, find_column, no_such_column
from scuddo.store.manifest import MISSING

# A piece of the matrix has about this many values, which take 128 MB if none is zero.
_PIECE_VALUES = 2**25


def read_atlas(file: Named, column: str | None) -> MeanExpression:
    """The mean expression of each type that `column` of `obs` names. By default it is detected."""
    with ExitStack() as stack:
        path = file.path
        if not h5py.is_hdf5(path):  # compressed, as GEO has them
            path = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="scuddo-")), "h5ad")
            with open_bytes(*file) as content, path.open("wb") as copy:
                shutil.copyfileobj(content, copy)
        try:
            with h5py.File(path) as stored:
                return _file_means(stored, column, file.name)
        except InputError:
            raise
        except (OSError, KeyError, ValueError, TypeError, AttributeError) as error:
            raise InputError(
                f"{file.name}: is HDF5, but not an .h5ad that can be read ({error}). Save it "
                "again with a recent AnnData, or give a table of mean expression."
            ) from None


def _file_means(stored: Any, column: str | None, name: str) -> MeanExpression:
    matrices = {
        place: element if isinstance(element, h5py.Dataset) else anndata.io.sparse_dataset(element)
        for place in ("X", "raw/X", *(f"layers/{layer}" for layer in stored.get("layers", ())))
        if (element := stored.get(place)) is not None
    }
    where = _choose_matrix(matrices, name)
    with warnings.catch_warnings(action="ignore"):
        obs = anndata.io.read_elem(stored["obs"])
        var = anndata.io.read_elem(stored["raw/var" if where == "raw/X" else "var"])
    return _means(matrices[where], where, obs, var, column, name)


def expression_frame(data: anndata.AnnData, column: str | None) -> pd.DataFrame:
    """An AnnData in memory as a table of log expression, which `--expression` reads alike."""
    name = "'expression'"
    matrices = {"X": data.X, "raw/X": None if data.raw is None else data.raw.X}
    matrices |= {f"layers/{layer}": matrix for layer, matrix in data.layers.items()}
    where = _choose_matrix(matrices, name)
    var = data.raw.var if where == "raw/X" else data.var
    expression, _ = log_expression(
        _means(matrices[where], where, data.obs, var, column, name), name
    )
    genes = pd.DataFrame(dict(zip(GENE_COLUMNS, expression.keys, strict=False)))
    values = pd.DataFrame(expression.values.astype(np.float32), columns=expression.types)
    return pd.concat([genes, values], axis=1)


def _means(
    matrix: Any, where: str, obs: pd.DataFrame, var: pd.DataFrame, column: str | None, name: str
) -> MeanExpression:
    """The mean of each type's rows of `matrix`, which is at `where` in the AnnData `name`."""
    column = _type_column(obs, column, name)
    labels = obs[column].astype(str).where(obs[column].notna(), "")
    types = sorted(set(labels.unique()) - MISSING, key=natural_key)
    if len(types) > MOST_TYPES:
        raise InputError(
            f"{name}: '{column}' has {len(types):,} values, and at most {MOST_TYPES} cell types "
            "can be compared. Give --expression-column a coarser column."
        )
    codes = pd.Index(types).get_indexer(labels)
    cells = np.flatnonzero(codes >= 0)
    sizes = np.bincount(codes[cells], minlength=len(types))
    averaging = csr_matrix((1 / sizes[codes[cells]], (cells, codes[cells])), (len(obs), len(types)))

    means, are_whole, largest = np.zeros((len(types), len(var))), True, 0.0
    for rows, columns, piece in _pieces(matrix):
        values = piece.data if issparse(piece) else piece
        np.nan_to_num(values, copy=False, posinf=0, neginf=0)
        are_whole = are_whole and bool((values == np.round(values)).all())
        largest = max(largest, float(values.max(initial=0)))
        product = averaging[rows].T @ piece
        if issparse(product):
            entries = product.tocoo()
            means[:, columns][entries.row, entries.col] += entries.data
        else:
            means[:, columns] += product
    named_by = [var.index, *(var[title] for title in var if column_key(str(title)) in GENE_COLUMNS)]
    return MeanExpression(
        names=[[str(gene) for gene in genes] for genes in named_by],
        types=types,
        values=means.T,
        are_counts=are_whole or largest > LARGEST_LOGARITHM,
        origin=f"{counted(len(cells), 'cell')} in {where}, with their types in '{column}'",
    )


def _choose_matrix(matrices: dict[str, Any], name: str) -> str:
    """`X`, unless it is absent, or is scaled and so usually cut down to the variable genes."""
    shapes = {place: getattr(matrix, "shape", None) for place, matrix in matrices.items()}
    places = [place for place, shape in shapes.items() if shape and min(shape)]
    places.sort(key=lambda place: place.startswith("layers") and "count" not in place)
    if not places:
        raise InputError(f"{name}: has no matrix of expression in X, raw or layers.")
    for place in places:
        _, _, first_piece = next(_pieces(matrices[place]))
        if not first_piece.min() < 0:
            return place
    return places[0]


def _pieces(matrix: Any) -> Iterator[tuple[slice, slice, Any]]:
    """The rows, the columns and a copy of the values of each piece, cut as the matrix is stored."""
    by_column = int(getattr(matrix, "format", None) == "csc")
    step = max(1, _PIECE_VALUES // matrix.shape[1 - by_column])
    for start in range(0, matrix.shape[by_column], step):
        cut = slice(start, min(start + step, matrix.shape[by_column]))
        rows, columns = (slice(None), cut) if by_column else (cut, slice(None))
        yield rows, columns, matrix[rows, columns].astype(np.float32)


def _type_column(obs: pd.DataFrame, wanted: str | None, name: str) -> str:
    titles = [str(title) for title in obs.columns]
    if wanted:
        if not (column := find_column(titles, wanted)):
            problem = no_such_column(titles, wanted)
            raise InputError(f"{name}: its obs has {problem} Correct --expression-column.")
        return column
    texts = [title for title in titles if obs[title].dtype.kind not in "biufc"]
    candidates = [title for title in texts if 2 <= obs[title].nunique() <= MOST_TYPES]
    by_key = {column_key(title): title for title in candidates}
    likely = [by_key[key] for key in TYPE_COLUMNS if key in by_key]
    if likely or len(candidates) == 1:
        return (likely or candidates)[0]
    raise InputError(
        f"{name}: cannot tell which column of its obs has the cell types. Give "
        f"--expression-column one of: {some(candidates or titles, 20) or 'it has none'}."
    )
