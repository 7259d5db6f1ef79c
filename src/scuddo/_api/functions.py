"""The public functions. They import their work when they are called."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

from scuddo._api.files import ResultFiles
from scuddo._api.notebook import progress_shown
from scuddo._api.options import (
    MethodOptions,
    RunOptions,
    SimulateOptions,
    StrPath,
    refuse_unknown,
    tables_as_files,
)
from scuddo._api.result import Result, load, read_result
from scuddo._settings import Settings
from scuddo.inputs.config import configure


def _run(
    work: Callable[[Settings], object], outdir: StrPath | None, options: Mapping[str, Any]
) -> Result:
    """Without `outdir`, there is no report, and the files last as long as the result."""
    if outdir is not None:
        with progress_shown():
            work(settings := configure({**tables_as_files(options, outdir), "outdir": outdir}))
        return load(settings.outdir)
    files, fixed = ResultFiles(), {"no_report": True, "clean": True}
    try:
        with progress_shown():
            work(configure({**tables_as_files(options, files.path), **fixed, "outdir": files.path}))
    except BaseException:
        files.remove()
        raise
    return read_result(files)


def run(
    input: StrPath | None = None, *, outdir: StrPath | None = None, **options: Unpack[RunOptions]
) -> Result:
    """Embed and cluster the cells in a samplesheet, a folder, a glob or a `.scool` file.

    Parameters
    ----------
    input
        The contacts, as for `--input`.
    outdir
        Where to write the results and the report. Without it there is no report, and the files last
        as long as the result.
    **options
        The settings of `scuddo run`, in snake case. A table such as `metadata` or `genes` may be a
        path, a DataFrame, or an AnnData for its `obs`.

    Returns
    -------
    Result
        The cells, their embedding and clusters, and what the analyses found.

    Raises
    ------
    InputError
        If a file or a setting cannot be used.

    Examples
    --------
    >>> import scuddo
    >>> folder = scuddo.simulate("simulated", cells=60, types=2)
    >>> result = scuddo.run(folder / "cells.scool", metadata=folder / "cells.tsv", k=2, no_qc=True)
    >>> result.embedding.shape
    (60, 5)
    """
    from scuddo.running import runner

    return _run(runner.run, outdir, {**options, "input": input})


def run_arrays(
    maps: Mapping[str, Any],
    *,
    cells: Sequence[Any] | None = None,
    labels: Sequence[Any] | None = None,
    batches: Sequence[Any] | None = None,
    outdir: StrPath | None = None,
    **options: Unpack[MethodOptions],
) -> Result:
    """Embed and cluster cells whose maps are in memory.

    Parameters
    ----------
    maps
        For each chromosome name, the raw counts of every cell: an array (cells, bins, bins), or a
        list of dense or SciPy sparse matrices. Each is symmetric, or one triangle.
    cells
        Cell ids. By default "0", "1" and so on.
    labels
        Known types, for scoring only. None marks a cell without one.
    batches
        Batches, which Harmony then corrects for.
    outdir
        Where to write the files of a run, if anywhere.
    **options
        As for `run`. `resolution` is the bin size of the maps.

    Returns
    -------
    Result
        As for `run`.

    Examples
    --------
    >>> import numpy as np, scuddo
    >>> counts = np.triu(np.random.default_rng(0).poisson(1.0, (20, 40, 40)))
    >>> scuddo.run_arrays({"chr1": counts}, k=2, no_qc=True).spectral.shape
    (20, 2)
    """
    from scuddo.running import runner

    refuse_unknown(options, MethodOptions)
    given = {**options, "batch_column": None if batches is None else "batch"}
    columns = {"label": labels, "batch": batches}
    return _run(lambda settings: runner.run_arrays(maps, cells, columns, settings), outdir, given)


def simulate(outdir: StrPath, **options: Unpack[SimulateOptions]) -> Path:
    """Write simulated cells as `cells.scool` or as pairs, with their labels in `cells.tsv`.

    Parameters
    ----------
    outdir
        The folder to write to.
    **options
        The options of `scuddo simulate`, in snake case.

    Returns
    -------
    pathlib.Path
        The folder.
    """
    from scuddo.simulation.settings import Simulation
    from scuddo.simulation.write import simulate

    refuse_unknown(options, SimulateOptions)
    folder = Path(outdir).expanduser()
    simulate(folder, Simulation(**options))
    return folder
