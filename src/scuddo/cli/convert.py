"""`scuddo convert`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from scuddo._messages.progress import log
from scuddo._messages.wording import counted
from scuddo._settings import INPUT, SPECS, parse_settings
from scuddo._settings.values import format_base_pairs
from scuddo.cli.guard import guarded
from scuddo.cli.options import with_settings

_INPUT = [name for name, spec in SPECS.items() if spec.group == INPUT and name != "label_column"]


@with_settings([*_INPUT, "threads", "config"])
def convert(
    output: Annotated[Path, typer.Option("--output", "-o", help="The .scool file to write.")],
    **given: Any,
) -> None:
    """Write any input as one .scool, with all main chromosomes and the contacts between them."""
    with guarded():
        from scuddo.inputs.config import read_config
        from scuddo.running import convert as stage

        config = given.pop("config", None)
        options = {name: value for name, value in given.items() if value is not None}
        settings = parse_settings((read_config(Path(config)) if config else {}) | options)
        done = stage.convert(settings, output)
        for note in done.notes:
            log.warning("%s", note)
        log.info(
            "Wrote %s: %s, %s contacts, %s, in bins of %s.",
            output,
            counted(done.cells, "cell"),
            f"{done.contacts:,.0f}",
            counted(len(done.layout.names), "chromosome"),
            format_base_pairs(done.layout.resolution),
        )
        if done.table:
            log.info("Wrote %s: the cells' other columns, for --metadata.", done.table)
        for reason, count in done.skipped.items():
            log.info("Left out: %s contacts %s.", f"{count:,.0f}", reason)
