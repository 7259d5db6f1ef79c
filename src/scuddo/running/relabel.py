"""The user's new columns, joined to the cells of a finished run."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from scuddo._messages.errors import InputError
from scuddo._messages.progress import log
from scuddo._settings import Settings
from scuddo.inputs.cell_ids import CellIndex, KnownId
from scuddo.inputs.finding import user_tables
from scuddo.inputs.joins.joiner import Joiner
from scuddo.inputs.joins.metadata import join_metadata
from scuddo.inputs.opening import Named
from scuddo.inputs.sheets.tables import find_column, no_such_column
from scuddo.outputs.formats.tsv import read_table, write_table
from scuddo.stages.plan import columns_named, with_analysis_settings
from scuddo.store.atomic import read_json, write_json
from scuddo.store.clusters import load_clusters
from scuddo.store.manifest import MISSING, Manifest, check_groups, load_manifest, save_manifest
from scuddo.store.quality import Quality

Columns = dict[str, list[str]]
_METADATA = "input_tables/metadata.tsv"


def add_user_columns(
    results: Path, drafts: Path, joining: Settings, labels: Path | None, settings: Settings
) -> Manifest:
    """Add the columns that are asked for to the manifest and the table of cells in `drafts`.

    Parameters
    ----------
    drafts
        The members of the run's `clustering.zip`.
    joining
        The settings that name the new metadata and its column of groups.
    labels
        Another table, with the columns `cell` and `joining.group_column`.
    settings
        The run's settings, in which analyses may name more columns.
    """
    manifest, table = load_manifest(drafts / "manifest.json"), read_table(drafts / "cells.tsv")
    for_analyses, group_column = columns_named(settings), joining.group_column
    given: Columns = {}
    if joining.metadata:
        tables = user_tables(joining)
        wanted = [name for name in (group_column, *for_analyses) if name]
        file, barcode_map = tables["metadata"], tables.get("barcode_map")
        given = _joined(file, manifest, barcode_map, joining.id_column, wanted)
        if not (group_column or labels) and not any(
            find_column(given, name) for name in for_analyses
        ):
            if len(given) != 1:
                raise InputError(f"{file.name}: give --group-column one of: {', '.join(given)}.")
            (group_column,) = given
    if labels:
        given |= _joined(Named(labels, "labels"), manifest, None, "cell", [str(group_column)])
    final = read_table(results / "cells.tsv")
    existing = {name: _aligned(final["cell"], final[name], manifest.cells) for name in final}
    existing |= manifest.columns
    where = joining.metadata or str(results / "cells.tsv")

    def add_column(asked: str, sources: Sequence[Columns]) -> str | None:
        for source in sources:
            if name := find_column(source, asked):
                values = _aligned(manifest.cells, source[name], table["cell"])
                if name in table.keys() - manifest.columns.keys() and table[name] != values:
                    raise InputError(
                        f"{where}: '{name}' is a column of scuddo's own. Give yours another name."
                    )
                manifest.columns[name], table[name] = source[name], values
                return name
        return None

    for asked in for_analyses:
        add_column(asked, [given, existing])
    if group_column:
        # Groups must come from a table that is given, and never silently from an older one.
        source = given if joining.metadata or labels else existing
        if not (name := add_column(group_column, [source])):
            raise InputError(
                f"{where}: {no_such_column(source, group_column)} Correct --group-column."
            )
        kept = _aligned(manifest.cells, source[name], load_clusters(drafts / "clusters.npz").cells)
        check_groups((None if group in MISSING else group for group in kept), name)
        manifest = replace(manifest, group_column=name)
    manifest = with_analysis_settings(manifest, settings)
    save_manifest(drafts / "manifest.json", manifest)
    write_table(drafts / "cells.tsv", table)
    metrics = read_json(drafts / "metrics.json")
    write_json(drafts / "metrics.json", metrics | {"described_again": True})
    return manifest


def _joined(
    file: Named,
    manifest: Manifest,
    barcode_map: Named | None,
    id_column: str | None,
    wanted: list[str],
) -> Columns:
    """The table's columns, with a value for each cell of the manifest."""
    index = CellIndex([KnownId(cell, number) for number, cell in enumerate(manifest.cells)])
    columns, notes, reading = join_metadata(file, Joiner(index, barcode_map), id_column, wanted)
    log.info("%s", reading)
    for note in notes:
        log.warning("%s", note.removesuffix(" They are clustered without metadata."))
    return columns


def _aligned(cells: Sequence[str], values: Sequence[str], order: Sequence[str]) -> list[str]:
    by_cell = dict(zip(cells, values, strict=True))
    return [by_cell.get(cell, "") for cell in order]


def repeatable_metadata(
    manifest: Manifest, quality: Quality, settings: Settings, out: Path
) -> Settings:
    """Write all the user's columns as one table below `out`, and return settings that read it.

    The columns may come from several tables, or from memory, and a run takes only one. The path in
    the settings is where the table will be once `out` has been published.
    """
    columns = dict(manifest.columns)
    if quality.libraries:
        # A run adds this column by itself.
        columns.pop("scuddo_library" if "scuddo_library" in columns else "library", None)
    if not columns:
        return settings
    id_column = "cell"
    while find_column(columns, id_column):
        id_column = f"scuddo_{id_column}"
    write_table(out / _METADATA, {id_column: manifest.cells, **columns})
    path = str(Path(settings.outdir).expanduser() / _METADATA)
    settings = replace(settings, metadata=path, id_column=id_column, barcode_map=None)
    # The table has exactly the cells that any list kept, under their own ids.
    return replace(settings, cells=path, cells_column=id_column) if settings.cells else settings
