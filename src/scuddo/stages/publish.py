"""The pipeline's last task: decide what has to change in the output folder.

A task cannot be assumed to see that folder, so this one is handed the earlier files that could be
replaced. It writes only a list of changes. Nextflow then copies each result from the task that
made it (`subworkflows/local/publish_results/apply.nf`), so no result passes through this task.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from functools import cache
from pathlib import Path

from scuddo.outputs.succession import (
    RECORD,
    Folder,
    Written,
    folders_above,
    is_inside,
    load_record,
    plan_succession,
    save_record,
)
from scuddo.store.atomic import write_json

# The simulated cells of the test profile have a record of their own, as `scuddo simulate` writes.
_SIMULATED = "simulated/"
# Where release 0.1 listed the names of its results.
_RELEASE_0_1_LIST = "pipeline_info/results.txt"


@dataclass
class Changes:
    """The content of `changes.json`. All names are relative to the output folder.

    Attributes
    ----------
    copy
        The size in bytes of each result to copy. One that is already there is left out.
    aside
        The new name of each of the user's files that is in the way of a result.
    remove
        Earlier results that are out of date, and then the folders that this empties.
    records
        The text of each record of what scuddo wrote.
    touches_earlier
        True if anything that is in the folder now is to be replaced, renamed or removed.
    """

    copy: dict[str, int | None] = field(default_factory=dict)
    aside: dict[str, str] = field(default_factory=dict)
    remove: list[str] = field(default_factory=list)
    records: dict[str, str] = field(default_factory=dict)
    touches_earlier: bool = False
    warnings: list[str] = field(default_factory=list)


def publish(
    results: Mapping[str, Path],
    earlier: Mapping[str, Path],
    present: Mapping[str, str],
    outdir: str,
    out: Path,
) -> None:
    """Write `changes.json`, which says how the results succeed those in the output folder.

    Parameters
    ----------
    results
        The staged file of each result, by its name in the output folder.
    earlier
        Likewise, the files in the output folder that could be replaced or removed.
    present
        Whether each name in the output folder is a `file`, a `link` or a `folder`.
    outdir
        What messages call the output folder.
    out
        The task's own folder.
    """
    release_0_1 = _release_0_1_record(earlier.get(_RELEASE_0_1_LIST))
    changes = Changes(remove=[_RELEASE_0_1_LIST] if release_0_1 else [])
    for prefix, writer in (("", "run"), (_SIMULATED, "simulate")):
        new = {
            name.removeprefix(prefix): Written.of(path, writer)
            for name, path in results.items()
            if name.startswith(_SIMULATED) == bool(prefix)
        }
        if not new:
            continue
        record = load_record(earlier[prefix + RECORD]) if prefix + RECORD in earlier else {}
        folder = _folder(outdir, prefix, earlier, present)
        planned = plan_succession(folder, record if prefix else release_0_1 | record, new, writer)
        changes.copy |= {
            prefix + name: entry.size
            for name, entry in new.items()
            if not folder.unchanged(name, entry)
        }
        changes.aside |= {prefix + name: prefix + kept for name, kept in planned.aside.items()}
        changes.remove += [prefix + name for name in planned.stale]
        save_record(out / RECORD, planned.record)
        changes.records[prefix + RECORD] = (out / RECORD).read_text("utf-8")
        changes.warnings += planned.warnings

    remaining = (present.keys() - changes.remove) | results.keys()
    emptied = {parent for name in changes.remove for parent in folders_above(name)}
    emptied -= {parent for name in remaining for parent in folders_above(name)} | {"pipeline_info"}
    changes.remove += sorted(emptied, reverse=True)
    changes.touches_earlier = bool(changes.aside or changes.remove or present.keys() & changes.copy)
    write_json(out / "changes.json", asdict(changes))


def _folder(
    outdir: str, prefix: str, earlier: Mapping[str, Path], present: Mapping[str, str]
) -> Folder:
    """The output folder, or its subfolder `prefix`. No file of it is read more than once."""

    @cache
    def digest(path: Path) -> str | None:
        return Written.of(path, "").sha256

    def unchanged(name: str, entry: Written) -> bool:
        path = earlier.get(prefix + name)
        if path is None or path.stat().st_size != entry.size:
            return False
        return digest(path) == entry.sha256

    return Folder(
        f"{outdir}/{prefix}".rstrip("/"),
        lambda name: prefix + name in present,
        lambda name: present.get(prefix + name) == "folder",
        unchanged,
    )


def _release_0_1_record(listed: Path | None) -> dict[str, Written]:
    """A record made from release 0.1's list. Without digests, no file counts as unchanged."""
    names = listed.read_text("utf-8", "replace").splitlines() if listed else []
    is_ours = "metrics.json" in names and all(map(is_inside, names))
    return dict.fromkeys(names if is_ours else (), Written("run"))
