"""Describe a finished run by other groups. The embedding and the clusters stay as they are."""

import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from scuddo._messages.errors import InputError
from scuddo._messages.progress import log
from scuddo._settings import ANNOTATING, LABELLING, SPECS, Settings
from scuddo._version import __version__
from scuddo.inputs.cell_ids import CellIndex, KnownId
from scuddo.inputs.config import configure
from scuddo.inputs.finding import local_path, user_tables
from scuddo.inputs.joins.joiner import Joiner
from scuddo.inputs.joins.metadata import join_metadata
from scuddo.inputs.opening import Named
from scuddo.inputs.sheets.tables import find_column, no_such_column
from scuddo.outputs.formats.tsv import read_table, write_table
from scuddo.outputs.ownership import WORK
from scuddo.outputs.params import write_params
from scuddo.outputs.results import RESULTS
from scuddo.running.deliver import deliver
from scuddo.running.reading import Checked, read_files
from scuddo.running.workspace import Finished, open_workspace
from scuddo.stages.annotate import annotate
from scuddo.store.annotation import load_annotation
from scuddo.store.atomic import read_json
from scuddo.store.clustering import unpack_clustering
from scuddo.store.clusters import load_clusters
from scuddo.store.manifest import check_groups, load_manifest, save_manifest
from scuddo.store.quality import load_quality

_UNREAD = (
    "metadata",
    "id_column",
    "group_column",
    *ANNOTATING,
    "label_column",
    "batch_column",
    "k",
)
_DRAFTS = ("cells.tsv", "clusters.npz", "metrics.json")


def regroup(
    results: Path, outdir: Path, options: Mapping[str, Any], work: Path | None = None
) -> None:
    """Write to `outdir` the results of a run, with `group_column` in place of the clusters.

    `options` are those of `scuddo describe`. The contacts come from the run's `work` folder, and
    if that is gone, from its input files.
    """
    if outdir.resolve() == results.resolve():
        raise InputError(f"{outdir}: holds the run that is described. Choose another --outdir.")
    given = {name: value for name, value in options.items() if value is not None}
    with tempfile.TemporaryDirectory(prefix="scuddo-") as scratch:
        unpack_clustering(results, drafts := Path(scratch))
        _add_groups(results, drafts, configure({n: given[n] for n in LABELLING if n in given}))
        chosen = {name: value for name, value in given.items() if name not in LABELLING}
        base = {"config": results / "params.yaml", "outdir": outdir, "no_report": False}
        settings = replace(configure(base | chosen), clean=True, **_no_imputed_maps())

        kept = load_clusters(drafts / "clusters.npz").cells
        with _contacts(results, work or results / WORK, kept, settings) as cells:
            space, annotation = cells.space, None
            if chosen.keys() & ANNOTATING:
                tables = user_tables(settings)
                annotation = annotate(tables, cells.quality.stored, settings.for_stage("plan"))
            elif (drafts / "annotation.npz").exists():
                annotation = load_annotation(drafts / "annotation.npz")
            cells = replace(cells, manifest=drafts / "manifest.json", annotation=annotation)

            clustered = Finished(space.fresh("cluster"), "")
            unchanged = [results / name for name, by in RESULTS.items() if by == "cluster"]
            for path in [*unchanged, *map(drafts.joinpath, _DRAFTS)]:
                if path.exists():
                    shutil.copyfile(path, clustered.folder / path.name)
            params = Finished(space.fresh("params"), "")
            write_params(params.folder / "params.yaml", settings)
            space.publish([clustered, params, *deliver(cells, clustered, params, [])])


def _no_imputed_maps() -> dict[str, Any]:
    """They do not depend on groups, and so stay with the run that made them."""
    return {name: spec.default for name, spec in SPECS.items() if name.startswith("imputed_")}


def _add_groups(results: Path, drafts: Path, labels: Settings) -> None:
    """Put the column of groups in the manifest and the table of cells that lie in `drafts`."""
    manifest, table = load_manifest(drafts / "manifest.json"), read_table(drafts / "cells.tsv")
    if labels.metadata:
        where, wanted = labels.metadata, [labels.group_column] if labels.group_column else []
        index = CellIndex([KnownId(cell, n) for n, cell in enumerate(manifest.cells)])
        joiner = Joiner(index, user_tables(labels).get("barcode_map"))
        file = Named(local_path(where), where)
        columns, notes, reading = join_metadata(file, joiner, labels.id_column, wanted)
        log.info("%s", reading)
        for note in notes:
            log.warning("%s", note.removesuffix(" They are clustered without metadata."))
    else:
        where, final = str(results / "cells.tsv"), read_table(results / "cells.tsv")
        columns = {name: _aligned(final["cell"], final[name], manifest.cells) for name in final}
    if not labels.group_column and len(columns) != 1:
        raise InputError(f"{where}: give --group-column one of: {', '.join(columns)}.")
    asked = labels.group_column or next(iter(columns))
    if not (name := find_column(columns, asked)):
        raise InputError(f"{where}: {no_such_column(columns, asked)} Correct --group-column.")

    values = _aligned(manifest.cells, columns[name], table["cell"])
    if name in table.keys() - manifest.columns.keys() and table[name] != values:
        raise InputError(f"{where}: '{name}' is a column of scuddo's own. Give yours another name.")
    manifest = replace(
        manifest, columns=manifest.columns | {name: columns[name]}, group_column=name
    )
    check_groups(manifest.groups() or [], name)
    save_manifest(drafts / "manifest.json", manifest)
    write_table(drafts / "cells.tsv", table | {name: values})


def _aligned(cells: Sequence[str], values: Sequence[str], order: Sequence[str]) -> list[str]:
    by_cell = dict(zip(cells, values, strict=True))
    return [by_cell.get(cell, "") for cell in order]


@contextmanager
def _contacts(results: Path, work: Path, kept: list[str], settings: Settings) -> Iterator[Checked]:
    """The run's contacts, and a workspace. QC orders cells by content, so `kept` checks them."""
    contacts, counted, checked = (Finished(work / name, "") for name in ("ingest", "count", "qc"))
    quality, is_current = (
        None,
        read_json(results / "metrics.json").get("scuddo_version") == __version__,
    )
    with suppress(OSError, InputError):
        quality = load_quality(work / "qc/qc.npz") if is_current else None
    if quality and quality.kept == kept and len(contacts.files()) == len(quality.chunks):
        with open_workspace(settings) as space:
            yield Checked(space, contacts, counted, checked, quality, Path(), {}, None)
        return
    if not settings.input:
        raise InputError(
            f"{results}: the run's maps came from memory, and its work files are gone. Run again."
        )
    log.info("Reading the contacts again, as the run's work files are not at hand")
    unread: dict[str, Any] = dict.fromkeys(_UNREAD)
    with read_files(replace(settings, **unread)) as cells:
        if cells.quality.kept != kept:
            raise InputError(
                f"{settings.input}: has changed since the run in {results}. Run again."
            )
        yield cells
