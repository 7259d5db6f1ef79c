"""Any input as one `.scool`."""

import csv
import io
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from scuddo._errors import InputError
from scuddo._maps import Layout
from scuddo._progress import track
from scuddo._settings import Settings
from scuddo.inputs.tally import merge
from scuddo.outputs.coolers import GenomePixels, check_cell_ids, write_scool
from scuddo.outputs.ownership import publishing
from scuddo.running.locate import plan_locally
from scuddo.stages.ingest import read_chunk
from scuddo.store.atomic import write_text
from scuddo.store.manifest import Manifest


class Converted(NamedTuple):
    """`table` holds the user's columns, if there are any. `skipped` counts contacts by reason."""

    cells: int
    contacts: float
    layout: Layout
    table: Path | None
    skipped: dict[str, float]
    notes: list[str]


def convert(settings: Settings, output: Path) -> Converted:
    """Contacts between chromosomes are kept, and by default so are Y and the mitochondrion."""
    settings = replace(settings, chromosomes=settings.chromosomes or ("main",), k=None)
    planned, paths, read = plan_locally(settings)
    manifest, layout = planned.manifest, planned.plans[0].reference.layout
    table = output.with_name(f"{output.stem}.cells.tsv") if manifest.columns else None
    for path in filter(None, (output, table)):
        if path.is_dir():
            raise InputError(f"{path}: is a folder. Give --output a file name such as cells.scool.")
        if path.exists() and any(path.samefile(each) for each in read):
            raise InputError(f"{path}: is an input, and is never written to. Change --output.")
    check_cell_ids(manifest.cells)
    skipped: Counter[str] = Counter()
    notes, sums = list(manifest.notes), []

    def cells() -> Iterator[tuple[str, GenomePixels]]:
        for plan in track(planned.plans, len(planned.plans), "Converting"):
            files = [paths[file] for file in plan.files]
            binned = read_chunk(plan, files, settings.workers, keep_trans=True)
            skipped.update(binned.skipped)
            notes.extend(binned.notes)
            for cell, parts in zip(plan.cells, binned.pixels, strict=True):
                keys, counts = merge(parts)
                keys, counts = keys[counts != 0], counts[counts != 0]
                sums.append(float(counts.sum()))
                yield cell, GenomePixels(keys >> 32, keys & 0xFFFFFFFF, counts)

    with publishing(output.parent, f"convert:{output.name}") as staged:
        write_scool(staged / output.name, layout, cells(), manifest.genome)
        if table:
            _write_table(staged / table.name, manifest)
    notes = list(dict.fromkeys(notes))
    return Converted(len(sums), sum(sums), layout, table, dict(skipped), notes)


def _write_table(path: Path, manifest: Manifest) -> None:
    """The columns of the samplesheet and metadata, ready for `--metadata`."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow(["cell", *(f"{c}_input" if c == "cell" else c for c in manifest.columns)])
    writer.writerows(zip(manifest.cells, *manifest.columns.values(), strict=True))
    write_text(path, text.getvalue())
