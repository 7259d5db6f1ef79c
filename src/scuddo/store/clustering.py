"""`clustering.zip`: what the stages after clustering start from, so that they can run again."""

import zipfile
from collections.abc import Iterable
from pathlib import Path

from scuddo._messages.errors import InputError
from scuddo.store.atomic import atomic

CLUSTERING = "clustering.zip"
# The cluster stage's `cells.tsv` and `metrics.json`, which say nothing of the groups yet.
# Release 0.3 wrote no `qc.npz`.
_MEMBERS = (
    "annotation.npz",
    "cells.tsv",
    "clusters.npz",
    "manifest.json",
    "metrics.json",
    "qc.npz",
)


def save_clustering(out: Path, files: Iterable[Path]) -> None:
    """Pack those of `files` that belong in it. Equal files give equal bytes."""
    members = {path.name: path for path in files if path.name in _MEMBERS}
    with atomic(out / CLUSTERING) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for name in sorted(members):
            content = members[name].read_bytes()
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, compresslevel=1)


def unpack_clustering(results: Path, out: Path) -> None:
    """Put the members of a run's archive in the folder `out`."""
    path = results / CLUSTERING
    if not path.is_file():
        raise InputError(
            f"{results}: has no {CLUSTERING}, which runs write from release 0.3 on. Run again, "
            "with --metadata and --group-column."
        )
    try:
        with zipfile.ZipFile(path) as archive:
            archive.extractall(out, set(_MEMBERS) & set(archive.namelist()))
    except zipfile.BadZipFile as error:
        raise InputError(f"{path}: damaged ({error}). Restore it, or run again.") from error
