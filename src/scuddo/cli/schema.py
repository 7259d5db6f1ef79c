"""`python -m scuddo.cli.schema`: write the pipeline's generated files, from the repository's top.

They are `nextflow_schema.json` and `conf/params.config`, both made from the declared settings.
"""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from scuddo._settings import INPUT, SPECS, Spec, values
from scuddo._settings.pipeline import INSTITUTION, PARAMETERS
from scuddo._version import __version__
from scuddo.cli.options import describe

# nf-core's tools want an organisation in the name, and derive the schema's id and title from it.
_NAME = "scuddo/scuddo"
_DESCRIPTION = "Embed and cluster single-cell Hi-C maps"
_TYPES: dict[values.Parser, str] = {
    values.flag: "boolean",
    values.integer: "integer",
    values.number: "number",
}
_HELP = {
    "threads": "Cores of a task that can use several, and of a whole run on one machine. "
    "Default: 2 for a task.",
    "resume": "The same as Nextflow's -resume.",
    "work_dir": "Folder for work files, as Nextflow's -work-dir. Default: work.",
}
_AT_LAUNCH = ("outdir", "work_dir", "clean", "threads", "resume", "container", "queue", "help")
_FORMATS = {"input": "path", "outdir": "directory-path", "work_dir": "directory-path"}
_FORMATS["reference"] = "directory-path"


def _property(name: str, spec: Spec) -> dict[str, Any]:
    kind = _TYPES.get(spec.parse, "string")
    described = describe(replace(spec, help=_HELP.get(name, spec.help)))
    entry: dict[str, Any] = {"type": kind, "description": described}
    if spec.default is not None and spec.default is not False:
        is_size = spec.parse is values.base_pairs
        entry["default"] = values.format_base_pairs(spec.default) if is_size else spec.default
    if spec.choices:
        entry["enum"] = list(spec.choices)
    if spec.is_path:
        entry["format"] = _FORMATS.get(name, "file-path")
    if kind != "string":
        bounds = {"minimum": spec.low, "maximum": spec.high}
        entry |= {word: bound for word, bound in bounds.items() if bound is not None}
    return entry


def _schema() -> dict[str, Any]:
    groups: dict[str, dict[str, Any]] = {}
    for name, spec in (SPECS | PARAMETERS).items():
        key = "input_output" if spec.group == INPUT else spec.group.lower().replace(" ", "_")
        empty = {"title": spec.group, "type": "object", "properties": {}}
        groups.setdefault(f"{key}_options", empty)["properties"][name] = _property(name, spec)
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "$id": f"https://raw.githubusercontent.com/{_NAME}/main/nextflow_schema.json",
        "title": f"{_NAME} pipeline parameters",
        "description": _DESCRIPTION,
        "type": "object",
        "$defs": groups,
        "allOf": [{"$ref": f"#/$defs/{key}"} for key in groups],
    }


def _params() -> str:
    # nextflow.config sets those of the institutional config, next to where it reads them.
    names = [name for name, spec in (SPECS | PARAMETERS).items() if spec.group != INSTITUTION]
    defaults = {name: f"params.get('{name}')" if name in _AT_LAUNCH else "null" for name in names}
    defaults["outdir"] += f" ?: {SPECS['outdir'].default!r}"
    lines = [
        "// Written by `python -m scuddo.cli.schema`.",
        "",
        "manifest {",
        f"    name = '{_NAME}'",
        f"    description = '{_DESCRIPTION}'",
        f"    version = '{__version__}'",
        "}",
        "",
        "// null means not given: a default may follow the method, or come from a --config file.",
        "// Those that nextflow.config reads keep their typed value, which the strict parser of",
        "// 25.04 would hide from it.",
        "params {",
        *(f"    {name} = {default}" for name, default in defaults.items()),
        "}",
    ]
    return "\n".join(lines) + "\n"


def generated() -> dict[str, str]:
    """The text of each generated file, by its path in the repository."""
    return {
        "nextflow_schema.json": json.dumps(_schema(), indent=2) + "\n",
        "conf/params.config": _params(),
    }


if __name__ == "__main__":
    for file, text in generated().items():
        Path(file).write_text(text, encoding="utf-8")
