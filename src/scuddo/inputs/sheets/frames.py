"""The rows of a DataFrame, such as the `obs` of an `.h5ad`."""

import csv
import hashlib
import io
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scuddo._messages.errors import InputError
from scuddo.inputs.opening import Named, open_bytes
from scuddo.inputs.sheets.tables import Row, tidy_row
from scuddo.store.atomic import write_text

if TYPE_CHECKING:
    from pandas import DataFrame


def frame_rows(frame: "DataFrame") -> Iterator[Row]:
    """A header and the rows, as `to_csv` would write them. An index of row numbers is left out."""
    import pandas as pd

    titles = [str(title) for title in frame.columns]
    columns = [frame.iloc[:, c] for c in range(len(titles))]
    if frame.index.name is not None or frame.index.dtype.kind not in "iu":
        levels = [frame.index.get_level_values(n) for n in range(frame.index.nlevels)]
        names = ["" if level.name is None else str(level.name) for level in levels]
        titles = [name * (name not in titles) for name in names] + titles
        columns = [*map(pd.Series, levels), *columns]
    texts = [column.astype(str).where(column.notna(), "").tolist() for column in columns]
    rows = map(tidy_row, [titles, *zip(*texts, strict=True)])
    return ((line, row) for line, row in enumerate(rows, 1) if row)


def save_frame(table: Any, setting: str, folder: Path) -> Path:
    """A DataFrame, or the `obs` of an AnnData, as a file in `folder` that is named by its content.

    From there on it is a table like any other, which `--resume` and `params.yaml` can refer to.
    """
    import pandas as pd

    frame = table if isinstance(table, pd.DataFrame) else getattr(table, "obs", None)
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"'{setting}' must be a path, a DataFrame or an AnnData.")
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(r for _, r in frame_rows(frame))
    digest = hashlib.sha256(text.getvalue().encode()).hexdigest()[:12]
    if not (path := folder / f"{setting}_{digest}.tsv").exists():
        folder.mkdir(parents=True, exist_ok=True)
        write_text(path, text.getvalue())
    return path


def read_obs(file: Named) -> "DataFrame":
    """No matrix of the file is read."""
    import anndata
    import h5py

    with ExitStack() as stack:
        path = file.path
        if not h5py.is_hdf5(path):  # compressed, as GEO has them
            path = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="scuddo-")), "h5ad")
            with open_bytes(*file) as content, path.open("wb") as copy:
                shutil.copyfileobj(content, copy)
        stack.enter_context(warnings.catch_warnings(action="ignore"))
        try:
            stored = stack.enter_context(h5py.File(path))
            if "encoding-type" in stored["obs"].attrs:
                obs: DataFrame = anndata.io.read_elem(stored["obs"])
            else:  # Before anndata 0.7, the names of categories lay elsewhere in the file.
                old = anndata.read_h5ad(path, backed="r")
                stack.callback(old.file.close)
                obs = old.obs
        except Exception as error:  # anndata has no one class for an element that it cannot read
            raise InputError(
                f"{file.name}: is HDF5, but has no obs that AnnData can read ({error}). Give an "
                ".h5ad, or export the table as CSV."
            ) from None
    return obs
