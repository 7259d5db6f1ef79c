"""The public functions. They import their work when they are called."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from scuddo._errors import InputError
from scuddo._options import MethodOptions, RunOptions, SimulateOptions, StrPath
from scuddo._result import Result, load
from scuddo._settings import TABLES, Settings, unknown_setting
from scuddo.inputs.config import configure


@contextmanager
def _settings(outdir: StrPath | None, options: Mapping[str, Any]) -> Iterator[Settings]:
    """Settings that write to `outdir`, or else to a folder that goes away and has no report."""
    if outdir is not None:
        yield configure({**_as_files(options, outdir), "outdir": outdir})
        return
    with tempfile.TemporaryDirectory(prefix="scuddo-") as folder:
        fixed = {"outdir": folder, "no_report": True, "clean": True}
        yield configure(_as_files(options, folder) | fixed)


def _as_files(options: Mapping[str, Any], outdir: StrPath) -> dict[str, Any]:
    """The options, with each table that is in memory saved below `outdir`."""
    saved = dict(options)
    for name in TABLES:
        if not isinstance(options.get(name), str | PathLike | None):
            from scuddo.inputs.sheets.frames import save_frame

            folder = Path(outdir).expanduser().absolute() / "input_tables"
            saved[name] = save_frame(options[name], name, folder)
    return saved


def _refuse_unknown(options: Mapping[str, Any], declared: type) -> None:
    known = list(declared.__annotations__)
    if unknown := [unknown_setting(name, known) for name in options if name not in known]:
        raise InputError(*unknown)


def run(
    input: StrPath | None = None, *, outdir: StrPath | None = None, **options: Unpack[RunOptions]
) -> Result:
    """Embed and cluster the cells in a samplesheet, a folder, a glob or a `.scool` file.

    The options are those of `scuddo run`, in snake case. With `outdir`, the same files are
    written there; without it, nothing is kept on disk. A table such as `metadata` or `genes`
    may be a path, a DataFrame, or an AnnData for its `obs`. Raises `InputError` on bad input.

    >>> import scuddo
    >>> folder = scuddo.simulate("simulated", cells=60, types=2)
    >>> result = scuddo.run(folder / "cells.scool", metadata=folder / "cells.tsv", k=2, no_qc=True)
    >>> result.embedding.shape
    (60, 5)
    """
    from scuddo.running import runner

    with _settings(outdir, {**options, "input": input}) as settings:
        runner.run(settings)
        return load(settings.outdir)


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

    Args:
        maps: For each chromosome name, the raw counts of every cell: an array (cells, bins, bins),
            or a list of dense or SciPy sparse matrices. Each is symmetric, or one triangle.
        cells: Cell ids. By default "0", "1" and so on.
        labels: Known types, for scoring only. None marks a cell without one.
        batches: Batches, which Harmony then corrects for.
        outdir: Where to write the files of a run, if anywhere.
        options: As for `run`. `resolution` is the bin size of the maps.

    >>> import numpy as np, scuddo
    >>> counts = np.triu(np.random.default_rng(0).poisson(1.0, (20, 40, 40)))
    >>> scuddo.run_arrays({"chr1": counts}, k=2, no_qc=True).spectral.shape
    (20, 2)
    """
    from scuddo.running import runner

    _refuse_unknown(options, MethodOptions)
    given = {**options, "batch_column": None if batches is None else "batch"}
    with _settings(outdir, given) as settings:
        runner.run_arrays(maps, cells, {"label": labels, "batch": batches}, settings)
        return load(settings.outdir)


def simulate(outdir: StrPath, **options: Unpack[SimulateOptions]) -> Path:
    """Write cells as `cells.scool` or as pairs, with labels in `cells.tsv`. Returns `outdir`.

    The options are those of `scuddo simulate`, in snake case.
    """
    from scuddo.simulation.settings import Simulation
    from scuddo.simulation.write import simulate

    _refuse_unknown(options, SimulateOptions)
    folder = Path(outdir).expanduser()
    simulate(folder, Simulation(**options))
    return folder
