"""The results of a run: its tables in memory, and its other parts as they are first used."""

import json
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from scuddo._api.files import ResultFiles, bin_size
from scuddo._api.notebook import progress_shown, summary_html
from scuddo._api.options import DescribeOptions, StrPath, refuse_unknown, tables_as_files
from scuddo._messages.errors import InputError
from scuddo._messages.progress import log
from scuddo.analyses import ANALYSES
from scuddo.outputs.formats.rows import ResultTable, read_frame

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    from anndata import AnnData
    from numpy.typing import NDArray

    from scuddo._api.plots import Plots

# The most bins across a map whose resolution is not given.
_USUAL_BINS = 500


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """What a run found. Tables of cells are indexed by cell id.

    Attributes:
        cells: `cells.tsv`, a row for every input cell. `cluster` is missing for dropped cells.
        embedding: V, for the kept cells.
        spectral: C, for the kept cells.
        metrics: `metrics.json`.
    """

    cells: "pd.DataFrame"
    embedding: "pd.DataFrame"
    spectral: "pd.DataFrame"
    metrics: dict[str, Any]
    _files: ResultFiles | None = field(default=None)

    def __repr__(self) -> str:
        from scuddo.outputs.summary import summary

        return "\n".join(summary(self.metrics))

    def _repr_html_(self) -> str:
        return summary_html(repr(self).splitlines(), self.metrics)

    @property
    def _stored(self) -> ResultFiles:
        if self._files is None:
            raise InputError("This result has no files. Get one from scuddo.run or scuddo.load.")
        return self._files

    @property
    def folder(self) -> Path:
        """Where the run's files are. Without `outdir`, they last as long as this result."""
        return self._stored.folder

    @cached_property
    def adata(self) -> "AnnData":
        """The kept cells as AnnData: gene scores, embeddings and the neighbour graph."""
        from anndata import read_h5ad

        return read_h5ad(self._stored.file("scuddo.h5ad"))

    if TYPE_CHECKING:
        # The tables of the analyses, such as `markers`, are added below the class.
        def __getattr__(self, name: str) -> "pd.DataFrame": ...

    @cached_property
    def tree(self) -> "pd.DataFrame":
        """The splits that lead to the groups, with the columns of `cluster_tree.tsv`."""
        import pandas as pd

        kinds: Any = {"left": str, "right": str, "tested": str, "parent": "Int64"}
        return pd.read_csv(self._stored.file("cluster_tree.tsv"), sep="\t", dtype=kinds)

    @cached_property
    def plot(self) -> "Plots":
        """The plots of this result, such as `embedding()`, `locus()` and `markers()`."""
        from scuddo._api.plots import Plots

        return Plots(self)

    def map(
        self,
        group: int | str,
        region: str,
        resolution: int | str | None = None,
        *,
        balance: bool = False,
        condition: str | None = None,
    ) -> "NDArray[np.float64]":
        """A group's pseudobulk map, as a symmetric array (bins, bins).

        Parameters
        ----------
        group
            A cluster's number, or the name of a group of your own.
        region
            A chromosome, coordinates such as "chr1:66Mb-71Mb", or a gene for its surroundings. The
            map has every bin that it touches.
        resolution
            A bin size of the group's `.mcool`. By default the finest that gives at most 500 bins.
        balance
            Give balanced values, with NaN in bins that have too few contacts.
        condition
            Take only the group's cells of this condition.
        """
        import cooler

        from scuddo._settings.values import format_base_pairs
        from scuddo.running.plot import find_place

        pooled = self._stored.pooled
        number = pooled.find_group(str(group))
        if condition is not None:
            (number,) = pooled.conditions_of(number, str(condition))
        place, sizes = find_place(pooled, region).region, pooled.resolutions
        fitting = (each for each in sizes if place.end - place.start <= _USUAL_BINS * each)
        size = bin_size(resolution) or next(fitting, sizes[-1])
        if size not in sizes:
            raise InputError(
                f"The maps have no bins of {format_base_pairs(size)}. They have "
                f"{', '.join(map(format_base_pairs, sizes))}."
            )
        stored = cooler.Cooler(f"{pooled.mcool(number)}::resolutions/{size}")
        if balance and "weight" not in stored.bins():
            raise InputError(f"The map in bins of {format_base_pairs(size)} has no weights.")
        values: NDArray[np.float64] = stored.matrix(balance=balance).fetch(tuple(place))
        return values.astype(float)

    def describe(
        self,
        labels: "pd.Series[Any] | Mapping[str, Any] | str | None" = None,
        *,
        name: str | None = None,
        outdir: StrPath | None = None,
        **options: Unpack[DescribeOptions],
    ) -> "Result":
        """Analyse this run again, with other groups or settings. Nothing is embedded again.

        Parameters
        ----------
        labels
            Each cell's group, by cell id, or else the name of a column of `cells`. Cells without a
            value are left out. By default the groups stay as they are.
        name
            What the new column is called. By default as the Series, or "group".
        outdir
            Where to write the new results and their report, if anywhere.
        options
            As for `run`. By default they are the run's. `metadata` brings further columns, and
            `input` names a copy of the run's input if the results have no `contacts/`.

        Returns
        -------
        A new result. This one is unchanged.
        """
        from scuddo.outputs.formats.tsv import write_table
        from scuddo.running.regroup import regroup

        refuse_unknown(options, DescribeOptions)
        files, table = ResultFiles(Path(outdir).expanduser() if outdir else None), None
        with tempfile.TemporaryDirectory(prefix="scuddo-") as scratch, progress_shown():
            given = tables_as_files(options, files.path)
            given |= {"no_report": True} if files.is_temporary else {}
            if labels is not None:
                given["group_column"], columns = self._label_table(labels, name)
                write_table(table := Path(scratch, "labels"), columns)
            regroup(self.folder, files.path, given, table)
        return read_result(files)

    def _label_table(
        self, labels: "pd.Series[Any] | Mapping[str, Any] | str", name: str | None
    ) -> tuple[str, dict[str, list[str]]]:
        """The name of the column of groups, and a table of it and of the cells' ids."""
        import pandas as pd

        if isinstance(labels, str):
            if labels not in self.cells:
                raise InputError(f"The cells have no column '{labels}'.")
            labels = self.cells[labels]
        series = pd.Series(labels).convert_dtypes()
        if not name:
            is_free = series.name not in self.cells or series.equals(
                self.cells[series.name].convert_dtypes()
            )
            name = series.name if isinstance(series.name, str) and is_free else "group"
        texts = ["" if pd.isna(value) else str(value) for value in series]
        return name, {"cell": [str(cell) for cell in series.index], name: texts}


def _table_attribute(name: str, table: ResultTable) -> "cached_property[pd.DataFrame]":
    def read(result: Result) -> "pd.DataFrame":
        import pandas as pd

        if not table.is_written(result.metrics):
            log.warning("%s", table.advice)
            return pd.DataFrame(columns=list(table.row._fields))
        are_clusters = not result.metrics.get("description", {}).get("group_column")
        return read_frame(
            result._stored.file(table.file), table.row, labels_are_numbers=are_clusters
        )

    read.__doc__ = table.description
    attribute = cached_property(read)
    attribute.__set_name__(Result, name)
    return attribute


for _analysis in ANALYSES:
    for _name, _table in _analysis.tables.items():
        setattr(Result, _name, _table_attribute(_name, _table))


def load(outdir: StrPath) -> Result:
    """Read the results of `scuddo run`, the pipeline or `scuddo.run`.

    Parameters
    ----------
    outdir
        The folder of results. It may have been moved, or written by an earlier release.

    Returns
    -------
    Result
        The cells and their embedding. Other tables are read when they are first used.
    """
    return read_result(ResultFiles(Path(outdir).expanduser()))


def read_result(files: ResultFiles) -> Result:
    import pandas as pd

    from scuddo.outputs.formats.tsv import read_table
    from scuddo.outputs.run_files import column_types
    from scuddo.store.version import check_version

    folder = files.path
    try:
        files.pin()
        metrics = json.loads((folder / "metrics.json").read_bytes())
        check_version(folder / "metrics.json", metrics["format_version"])
        cells, embedding, spectral = (
            pd.DataFrame(read_table(folder / f"{name}.tsv")).set_index("cell")
            for name in ("cells", "embedding", "spectral")
        )
        cells["qc_pass"] = cells["qc_pass"] == "True"
        for name, kind in column_types(metrics).items():
            if kind is bool:
                cells[name] = cells[name].map({"True": True, "False": False}).astype("boolean")
            elif kind is not str:
                numbers = pd.to_numeric(cells[name])
                cells[name] = numbers.astype("Int64") if kind is int else numbers
        embedding, spectral = embedding.astype(float), spectral.astype(float)
    except InputError:
        raise
    except (OSError, ValueError, LookupError) as error:
        raise InputError(f"{folder}: not the whole output folder of a run ({error}).") from error
    return Result(
        cells=cells, embedding=embedding, spectral=spectral, metrics=metrics, _files=files
    )
