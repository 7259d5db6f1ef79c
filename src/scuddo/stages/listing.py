"""List the files that `--input` names. No contact file is read past its first lines."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from scuddo.inputs.listing import list_file, list_names, save_listing


def listing(found: Mapping[str, Any], file: Path, out: Path) -> None:
    """`found` has the input's `name`, and the other arguments of `list_names` if they apply."""
    if "files" in found:
        listed = list_names(found["files"], found["name"], found["folders"], found["converted"])
    else:
        listed = list_file(file, found["name"])
    save_listing(out / "listing.json", listed)
