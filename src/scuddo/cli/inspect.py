"""`scuddo inspect`."""

import json
import sys
from collections.abc import Iterator
from typing import Annotated, Any

import typer

from scuddo._messages.wording import some
from scuddo._settings import parse_settings
from scuddo._settings.values import format_base_pairs
from scuddo.cli.guard import guarded
from scuddo.cli.options import with_settings


@with_settings(
    ["format", "columns", "bins", "pair_types", "both_orders", "max_unpacked_gb", "work_dir"]
)
def inspect(
    file: Annotated[
        str, typer.Argument(help="A contact file, an archive, a cooler URI or a samplesheet.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with every cell.")] = False,
    **given: Any,
) -> None:
    """Say what a file is, and count its contacts before any filter."""
    with guarded():
        from scuddo.running.inspection import inspect_file

        facts = inspect_file(file, parse_settings(given))
    text = json.dumps(facts, indent=2) if as_json else "\n".join(_lines(facts))
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def _lines(facts: dict[str, Any]) -> Iterator[str]:
    for name, value in facts.items():
        if value is None or value in ([], {}) or name == "per_cell":
            continue
        if name in ("notes", "read_as"):
            texts = value
        elif name == "skipped":
            texts = [f"{count:,} {reason}" for reason, count in value.items()]
        elif name in ("bin_size", "resolutions"):
            texts = [", ".join(map(format_base_pairs, value if name == "resolutions" else [value]))]
        elif name == "columns":
            texts = [",".join(value)]
        else:
            texts = [some(value, 8) if isinstance(value, list | dict) else value]
        yield from (f"{name:<14}{text}" for text in texts)
