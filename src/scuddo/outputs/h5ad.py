"""Writes `.h5ad` files, to AnnData's on-disk specification, with h5py alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from scuddo._maps import Array
from scuddo.store.atomic import atomic


@dataclass(frozen=True)
class Categorical:
    """`codes` index `categories`, with -1 for no value."""

    codes: Array
    categories: list[str]


@dataclass(frozen=True)
class Graph:
    """A square matrix in CSR form."""

    data: Array
    indices: Array
    indptr: Array


def write_h5ad(
    path: Path,
    cells: Sequence[str],
    obs: Mapping[str, Array | Categorical],
    obsm: Mapping[str, Array],
    obsp: Mapping[str, Graph],
    uns: Mapping[str, Any],
) -> None:
    """Write cells with no variables and no `X`. Any None in `uns` is left out."""
    with atomic(path) as temporary, h5py.File(temporary, "w", locking=False) as file:
        _mark(file, "anndata", "0.1.0")
        _write_frame(file.create_group("obs"), "cell", cells, obs)
        _write_frame(file.create_group("var"), "_index", [], {})
        for name, content in {"obsm": obsm, "obsp": obsp, "uns": uns}.items():
            _write(file, name, content)


def _mark(element: Any, kind: str, version: str = "0.2.0") -> None:
    element.attrs["encoding-type"], element.attrs["encoding-version"] = kind, version


def _storable(text: str) -> str:
    return text.replace("\0", "\ufffd")


def _strings(texts: Sequence[str]) -> Array:
    return np.array([_storable(text) for text in texts], h5py.string_dtype())


def _write_frame(
    group: Any, index_name: str, index: Sequence[str], columns: Mapping[str, Any]
) -> None:
    """A name that HDF5 or AnnData would misread gets _ for each /, or _ at its end."""
    _write(group, index_name, list(index))
    taken, names = {"", ".", "_index", index_name}, []
    for given, values in columns.items():
        name = _storable(given).replace("/", "_")
        while name in taken or (name != given and name in columns):
            name += "_"
        taken.add(name)
        names.append(name)
        _write(group, name, values)
    _mark(group, "dataframe")
    group.attrs["_index"], group.attrs["column-order"] = index_name, _strings(names)


def _write(parent: Any, name: str, value: Any) -> None:
    if isinstance(value, Mapping):
        _mark(group := parent.create_group(name), "dict", "0.1.0")
        for key, each in value.items():
            if each is not None:
                _write(group, key, each)
    elif isinstance(value, Categorical):
        _mark(group := parent.create_group(name), "categorical")
        group.attrs["ordered"] = False
        _write(group, "codes", value.codes)
        _write(group, "categories", value.categories)
    elif isinstance(value, Graph):
        _mark(group := parent.create_group(name), "csr_matrix", "0.1.0")
        group.attrs["shape"] = (len(value.indptr) - 1,) * 2
        for key, each in vars(value).items():
            group[key] = each
    elif isinstance(value, str):
        _mark(parent.create_dataset(name, data=_storable(value)), "string")
    elif isinstance(value, list) and all(isinstance(each, str) for each in value):
        _mark(parent.create_dataset(name, data=_strings(value)), "string-array")
    else:
        kind = "array" if np.ndim(value) else "numeric-scalar"
        _mark(parent.create_dataset(name, data=value), kind)
