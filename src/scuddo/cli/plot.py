"""`scuddo plot`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from scuddo._messages.errors import InputError
from scuddo._messages.progress import log
from scuddo._settings import values
from scuddo.cli.guard import guarded

_FORMATS = (".png", ".pdf", ".svg")


def plot(
    results: Annotated[Path, typer.Argument(help="The folder of a finished run.")],
    region: Annotated[str, typer.Option(help="A gene, a chromosome, or chr1:66Mb-71Mb.")],
    cell: Annotated[str | None, typer.Option(help="Draw this cell, raw and imputed.")] = None,
    groups: Annotated[
        str | None, typer.Option(help="The clusters or groups to draw: 1,3. Default: the largest.")
    ] = None,
    by_condition: Annotated[
        bool, typer.Option("--by-condition", help="Draw each group once for each condition.")
    ] = False,
    resolution: Annotated[
        str | None, typer.Option(metavar="SIZE", help="Bin size. Default: follows the depth.")
    ] = None,
    genes: Annotated[
        Path | None, typer.Option(help="Genes as GTF, GFF3 or BED. Default: those of the run.")
    ] = None,
    input: Annotated[
        str | None,
        typer.Option(
            metavar="PATH",
            help="A copy of the run's input, for --cell if the results have no contacts/.",
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="A .png, .pdf or .svg file. Default: REGION.png, here."
        ),
    ] = None,
) -> None:
    """Draw a locus: the clusters' maps side by side with their tracks, or one cell's."""
    with guarded():
        if output and output.suffix.lower() not in _FORMATS:
            raise InputError(f"{output}: give --output a name that ends in .png, .pdf or .svg.")
        try:
            size = values.base_pairs(resolution) if resolution else None
        except ValueError as error:
            raise InputError(f"Invalid value '{resolution}' for 'resolution': {error}") from None
        from scuddo.outputs.report.drawing import house_style
        from scuddo.outputs.report.locus.drawing import draw_locus, locus_figure
        from scuddo.running import plot as loci
        from scuddo.store.atomic import atomic

        loci.check_choice(cell, groups, by_condition)
        pooled = loci.open_results(results.expanduser(), genes and genes.expanduser())
        place = loci.find_place(pooled, region)
        if cell is None:
            names = [name.strip() for name in (groups or "").split(",") if name.strip()]
            locus = loci.groups_locus(pooled, place, names, size, by_condition)
        else:
            locus = loci.cell_locus(pooled, place, cell, size, input)
        stem = place.title.replace(",", "") + ("" if cell is None else f"_{cell}")
        output = (output or Path(re.sub(r"[^\w.-]+", "_", stem)[:100] + ".png")).expanduser()
        with house_style(), atomic(output) as temporary:
            draw_locus(locus, figure := locus_figure(locus))
            figure.savefig(temporary, format=output.suffix[1:].lower(), dpi=200)
        log.info("Wrote %s", output)
