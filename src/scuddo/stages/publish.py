"""The pipeline's last task: lay out the files that Nextflow is to copy to the output folder.

No task need see that folder, so this one is handed those of its files that are at stake. One of
the user's that is in the way is laid out under its new name, beside the result that replaces it.
"""

import os
import shutil
from collections.abc import Mapping
from pathlib import Path

from scuddo._messages.errors import InputError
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

_SIMULATED = "simulated/"
# Where release 0.1 listed the names of its results.
_FIRST_LIST = "pipeline_info/results.txt"


def publish(
    results: Mapping[str, Path],
    earlier: Mapping[str, Path],
    present: Mapping[str, str],
    outdir: str,
    out: Path,
) -> None:
    """Write `outdir/`, and `changes.json` with the names to `remove` and the `warnings`.

    All are by their names below the output folder, which is called `outdir`. `present` says of each
    name there whether it is a `file`, a `link` or a `folder`. `earlier` are the staged files.
    """
    first = _first_release(earlier.get(_FIRST_LIST))
    remove, warnings = [_FIRST_LIST] if first else [], []
    for prefix, by in (("", "run"), (_SIMULATED, "simulate")):
        new = {
            name.removeprefix(prefix): Written.of(path, by)
            for name, path in results.items()
            if name.startswith(_SIMULATED) == bool(prefix)
        }
        if not new:
            continue
        record = load_record(earlier[prefix + RECORD]) if prefix + RECORD in earlier else {}
        folder = _folder(outdir, prefix, earlier, present)
        planned = plan_succession(folder, record if prefix else first | record, new, by)
        (out / "outdir" / prefix).mkdir(parents=True, exist_ok=True)
        for name, other in planned.aside.items():
            if prefix + name not in earlier or name not in new:
                raise InputError(
                    f"{folder.name}/{name} is a {present[prefix + name]} of yours, where a result "
                    "is to go. Move it, or choose another --outdir, and add -resume."
                )
            shutil.copy2(earlier[prefix + name], _place(out, prefix + other))
        save_record(out / "outdir" / prefix / RECORD, planned.record)
        remove += [prefix + name for name in planned.stale]
        warnings += planned.warnings
    for name, path in results.items():
        link = _place(out, name)
        link.symlink_to(os.path.relpath(path, link.parent))

    left = (present.keys() - remove) | results.keys()
    emptied = {up for name in remove for up in folders_above(name)} - {"pipeline_info"}
    emptied -= {up for name in left for up in folders_above(name)}
    changes = {"remove": remove + sorted(emptied, reverse=True), "warnings": warnings}
    write_json(out / "changes.json", changes)


def _folder(
    outdir: str, prefix: str, earlier: Mapping[str, Path], present: Mapping[str, str]
) -> Folder:
    return Folder(
        f"{outdir}/{prefix}".rstrip("/"),
        lambda name: prefix + name in present,
        lambda name: present.get(prefix + name) == "folder",
        lambda name, entry: prefix + name in earlier and entry.matches(earlier[prefix + name]),
    )


def _place(out: Path, name: str) -> Path:
    path = out / "outdir" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def _first_release(listed: Path | None) -> dict[str, Written]:
    """It gave only names, so none of its results is known to be unchanged."""
    names = listed.read_text("utf-8", "replace").splitlines() if listed else []
    is_ours = "metrics.json" in names and all(map(is_inside, names))
    return dict.fromkeys(names if is_ours else (), Written("run"))
