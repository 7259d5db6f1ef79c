"""The JSON files that the input stages hand on. Each states its kind and format version."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from scuddo._errors import InputError
from scuddo.io.atomic import write_text
from scuddo.io.store import FORMAT_VERSION, check_version


def save_document(path: Path, kind: str, content: Mapping[str, Any]) -> Path:
    document = {"kind": kind, "format_version": FORMAT_VERSION, **content}
    write_text(path, json.dumps(document, separators=(",", ":"), allow_nan=False) + "\n")
    return path


def load_document(path: Path, kind: str) -> dict[str, Any]:
    try:
        document = json.loads(path.read_bytes())
    except ValueError:
        document = None
    if not isinstance(document, dict) or document.pop("kind", None) != kind:
        raise InputError(f"{path}: damaged, or not a {kind} written by scuddo. Run without resume.")
    check_version(path, document.pop("format_version", None))
    return document
