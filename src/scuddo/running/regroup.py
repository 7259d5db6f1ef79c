"""Describe a finished run again: by other groups, with another annotation, or with more analyses.

The embedding and the clusters stay as they are.
"""

import shutil
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from scuddo._messages.errors import InputError
from scuddo._messages.progress import log
from scuddo._settings import (
    ANNOTATION_FILES,
    IMPUTED,
    LABELLING,
    SPECS,
    Settings,
)
from scuddo.inputs.config import configure, read_config
from scuddo.inputs.finding import local_path, refuse_remote
from scuddo.inputs.opening import Named
from scuddo.outputs.formats.tsv import read_table
from scuddo.outputs.ownership import WORK, temporary_folder
from scuddo.outputs.params import write_params
from scuddo.outputs.results import RESULTS
from scuddo.running.deliver import deliver
from scuddo.running.imputed_maps import imputed_maps
from scuddo.running.reading import Checked
from scuddo.running.relabel import add_user_columns, repeatable_metadata
from scuddo.running.result_contacts import RunContacts, find_contacts
from scuddo.running.workspace import Finished, Workspace, open_workspace
from scuddo.stages.annotate import annotate
from scuddo.store.annotation import Annotation, load_annotation
from scuddo.store.atomic import read_json
from scuddo.store.chromosomes import split_chunk
from scuddo.store.clustering import unpack_clustering
from scuddo.store.quality import COUNTS, save_quality

# What the cluster stage wrote, before the groups were described.
_DRAFTS = ("cells.tsv", "clusters.npz", "metrics.json")
# These are done only if they are asked for again.
_NOT_INHERITED = (
    "no_report",
    *(name for name, spec in SPECS.items() if spec.group == IMPUTED),
)


def regroup(
    results: Path, outdir: Path, options: Mapping[str, Any], labels: Path | None = None
) -> None:
    """Write to `outdir` the results of the run in `results`, described with these `options`.

    Parameters
    ----------
    options
        Those of `scuddo describe`. Any that is not given is as in the run.
    labels
        A table with the columns `cell` and `group_column`, which is joined beside any `metadata`.
    """
    _require_free(outdir, results)
    given = {name: value for name, value in options.items() if value is not None}
    with temporary_folder(outdir) as scratch:
        unpack_clustering(results, drafts := scratch / "drafts")
        settings = _settings(results, outdir, given)
        joining = configure({name: given[name] for name in LABELLING if name in given})
        manifest = add_user_columns(results, drafts, joining, labels, settings)
        contacts = find_contacts(results, scratch / "run", given.get("input"), settings.threads)
        annotation = _annotation(drafts, contacts, settings, given)

        with open_workspace(replace(settings, work_dir=str(scratch))) as space:
            params = Finished(space.fresh("params"), "")
            repeated = replace(settings, group_column=manifest.group_column)
            repeated = repeatable_metadata(manifest, contacts.quality, repeated, params.folder)
            write_params(params.folder / "params.yaml", repeated)

            clustered = Finished(space.fresh("cluster"), "")
            unchanged = [results / name for name, stage in RESULTS.items() if stage == "cluster"]
            for path in [*unchanged, *map(drafts.joinpath, _DRAFTS)]:
                if path.exists():
                    shutil.copyfile(path, clustered.folder / path.name)

            cells = _checked(space, contacts, drafts / "manifest.json", annotation)
            imputed = imputed_maps(cells)
            space.publish(
                [clustered, params, *imputed, *deliver(cells, clustered, params, imputed)]
            )
    for warning in read_json(outdir / "metrics.json")["warnings"]:
        log.warning("%s", warning)


def _require_free(outdir: Path, results: Path) -> None:
    """Refuse a folder that holds a run, unless that only describes these same cells."""
    if outdir.resolve() == results.resolve():
        raise InputError(f"{outdir}: holds the run that is described. Choose another --outdir.")
    has_work = any(path.is_dir() for path in (outdir / WORK).glob("*"))
    if not (metrics := read_json(outdir / "metrics.json")) and not has_work:
        return
    with suppress(OSError, KeyError, ValueError, InputError):
        # Release 0.3 did not mark what it described, but left the groups out of params.yaml.
        is_described = metrics.get("described_again") or (
            metrics["description"]["group_column"]
            and not read_config(outdir / "params.yaml")["group_column"]
        )
        ours, theirs = (read_table(folder / "cells.tsv") for folder in (results, outdir))
        if is_described and all(ours[name] == theirs[name] for name in ("cell", *COUNTS)):
            return
    raise InputError(
        f"{outdir}: holds another run, whose files would be lost. Choose another --outdir."
    )


def _settings(results: Path, outdir: Path, given: Mapping[str, Any]) -> Settings:
    """The run's settings, under those that are `given`, but for the ones that join the labels."""
    inherited = read_config(results / "params.yaml")
    # How a file's columns are read belongs to that file, and not to the one that replaces it.
    outdated = [name for file, names in ANNOTATION_FILES.items() if file in given for name in names]
    # The normal group is one of the groups, and the control is one of the conditions.
    outdated += ["normal_group"] if "group_column" in given else []
    outdated += ["control", "adjust_for"] if "condition_column" in given else []
    for name in (*outdated, *_NOT_INHERITED):
        inherited.pop(name, None)
    chosen = {name: value for name, value in given.items() if name not in LABELLING}
    return configure(inherited | chosen | {"outdir": outdir})


def _annotation(
    drafts: Path, contacts: RunContacts, settings: Settings, given: Mapping[str, Any]
) -> Annotation | None:
    """The run's stored annotation, in which only the files that were given again are replaced."""
    path = drafts / "annotation.npz"
    stored = load_annotation(path) if path.exists() else None
    names = {
        file: getattr(settings, file)
        for file, options in ANNOTATION_FILES.items()
        if given.keys() & {file, *options} and getattr(settings, file)
    }
    if not names:
        return stored
    # The stored markers are only those that the earlier genes had, so their file is better.
    if "genes" in names and (markers := settings.known_markers) and local_path(markers).is_file():
        names["known_markers"] = markers
    refuse_remote(list(names.values()))
    files = {setting: Named(local_path(name), name) for setting, name in names.items()}
    return annotate(files, contacts.quality.stored, settings.for_stage("plan"), stored)


def _checked(
    space: Workspace, contacts: RunContacts, manifest: Path, annotation: Annotation | None
) -> Checked:
    """The run's contacts and QC, laid out in the work folder as its first stages leave them."""
    stored, by_chromosome, checked = (
        Finished(space.fresh(name), "") for name in ("ingest", "count", "qc")
    )
    for path in contacts.files:
        (stored.folder / path.name).symlink_to(path.absolute())
    save_quality(checked.folder / "qc.npz", contacts.quality)
    tables = {}
    if space.settings.imputed_maps:
        for chunk, _, rows in contacts.kept():
            split_chunk(chunk, np.sort(rows), by_chromosome.folder)
        if listed := space.settings.imputed_cells:
            tables["imputed_cells"] = Named(local_path(listed), listed)
    return Checked(
        space, stored, by_chromosome, checked, contacts.quality, manifest, tables, annotation
    )
