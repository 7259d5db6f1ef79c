"""`.h5ad` files, written by AnnData."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import anndata
import h5py
import pandas as pd

from scuddo._genome.maps import Array
from scuddo.outputs.formats.forgiving import ForgivingFile
from scuddo.store.atomic import atomic


def storable(value: Any) -> Any:
    """`value` without what HDF5 cannot hold: NUL in text, and None in a mapping."""
    if isinstance(value, str):
        return value.replace("\0", "\ufffd")
    if isinstance(value, Mapping):
        return {key: storable(item) for key, item in value.items() if item is not None}
    return [storable(item) for item in value] if isinstance(value, list) else value


def categorical(values: Sequence[Any], categories: Sequence[Any]) -> Any:
    """A column of text categories, in which any other value is missing."""
    code = {value: n for n, value in enumerate(categories)}
    names = pd.Index([storable(str(name)) for name in categories], dtype=object)
    return pd.Categorical.from_codes([code.get(value, -1) for value in values], names)


def categories_in_order(values: Array) -> Any:
    """A categorical column, whose categories are in the order of their first appearance."""
    texts = values.tolist()
    return categorical(texts, list(dict.fromkeys(texts)))


def region_frame(chromosome: Array, start: Array, end: Array, **more: Array) -> Any:
    """A table of regions indexed as `chr1:0-1000`, which describes the columns of an `obsm`."""
    columns = {"chrom": categories_in_order(chromosome), "start": start, "end": end, **more}
    return frame(None, list(map("{}:{}-{}".format, chromosome, start, end)), columns)


def frame(index_name: str | None, index: Sequence[str], columns: Mapping[str, Any]) -> Any:
    """A name that HDF5 or AnnData would misread gets _ for each /, or _ at its end."""
    taken, renamed = {"", ".", "_index", index_name}, {}
    for given, values in columns.items():
        name = storable(given).replace("/", "_")
        while name in taken or (name != given and name in columns):
            name += "_"
        taken.add(name)
        renamed[name] = values
    # Plain objects are stored as the strings that every release of AnnData reads.
    return pd.DataFrame(renamed, pd.Index(storable(list(index)), dtype=object, name=index_name))


def write_h5ad(path: Path, data: anndata.AnnData) -> None:
    """In the encodings of anndata 0.10, on which R's readers rest: no null, no nullable strings."""
    with atomic(path) as temporary, ForgivingFile(temporary) as target:
        with (
            h5py.File(target, "w") as file,
            anndata.settings.override(allow_write_nullable_strings=False),
        ):
            anndata.io.write_elem(file, "/", data)
            for name in [name for name in file if file[name].attrs["encoding-type"] == "null"]:
                del file[name]
        target.check()
