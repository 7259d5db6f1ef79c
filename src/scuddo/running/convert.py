"""Any input as one `.scool`."""

import csv
import io
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scuddo._genome.maps import Layout
from scuddo._messages.errors import InputError
from scuddo._messages.progress import track
from scuddo._settings import Settings
from scuddo.inputs.joins.cell_list import listed_among
from scuddo.inputs.joins.user_columns import make_manifest
from scuddo.inputs.reading.tally import BETWEEN, ELSEWHERE
from scuddo.inputs.roster import identify
from scuddo.outputs.formats.coolers import GenomePixels, check_cell_ids, write_scool
from scuddo.outputs.ownership import publishing
from scuddo.running.locate import Prepared, prepare
from scuddo.stages.ingest import ingest
from scuddo.store.atomic import write_text
from scuddo.store.contacts import Chunk
from scuddo.store.counts import Counts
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
    near = next(folder for folder in output.absolute().parents if folder.is_dir())
    with tempfile.TemporaryDirectory(prefix=".scuddo-", dir=near) as folder:
        prepared = prepare(settings, Path(folder))
        if prepared.planned.manifest and not settings.cells:
            _check_output(output, prepared.planned.manifest, prepared.files)
        try:
            chunks = ingest(prepared.plans, Path(folder), settings.workers)
        except OSError as error:
            if str(error.filename).startswith(folder):
                error.filename = str(output)
            raise
        if not chunks:
            raise InputError(f"{prepared.listing.name}: holds no contacts. Check the path.")
        return _write(prepared, Counts(chunks, "contacts"), output, settings)


def _check_output(output: Path, manifest: Manifest, read: list[Path]) -> Path | None:
    """Where the user's columns go, if there are any."""
    table = output.with_name(f"{output.stem}.cells.tsv") if manifest.columns else None
    for path in filter(None, (output, table)):
        if path.is_dir():
            raise InputError(f"{path}: is a folder. Give --output a file name such as cells.scool.")
        if path.exists() and any(path.samefile(source) for source in read):
            raise InputError(f"{path}: is an input, and is never written to. Change --output.")
    check_cell_ids(manifest.cells)
    return table


def _write(prepared: Prepared, counts: Counts, output: Path, settings: Settings) -> Converted:
    roster = prepared.planned.roster
    layout = counts.stored.at(settings.bin_size_from(counts.stored.resolution))
    named = identify(roster, counts["numbers"], counts.barcodes)
    notes, kept = counts.notes + named.notes, np.arange(len(named.ids))
    listed, metadata, barcode_map = map(prepared.tables.get, ("cells", "metadata", "barcode_map"))
    if listed:
        chosen = listed_among(listed, roster.listing, named, settings, barcode_map)
        kept, notes = kept[chosen.kept], notes + chosen.notes
    own = [(named.ids[n], int(named.entries[n])) for n in kept]
    manifest = make_manifest(
        settings, prepared.listing, roster, own, metadata, named.libraries, barcode_map
    )
    table, stored = _check_output(output, manifest, prepared.files), named.rows[kept]
    sums = np.zeros(2)

    def cells() -> Iterator[tuple[str, GenomePixels]]:
        for number, file in track(enumerate(counts.files), len(counts.files), "Converting"):
            chunk, places = Chunk(file.path), np.flatnonzero(counts.chunk[stored] == number)
            rows = counts.row[stored[places]]
            for block in chunk.blocks(rows):
                sections = [chunk.genome_wide(rows[block], n, layout) for n in (0, 1)]
                sums[:] += [pixels["count"].sum(dtype=float) for _, pixels in sections]
                cis, trans = (np.split(pixels, ends.cumsum()[:-1]) for ends, pixels in sections)
                for place, *both in zip(places[block], cis, trans, strict=True):
                    pixels = np.concatenate(both)
                    pixels = pixels[pixels["bin1"].argsort(kind="stable")]
                    bin1, bin2 = (pixels[name].astype(np.int64) for name in ("bin1", "bin2"))
                    yield manifest.cells[place], GenomePixels(bin1, bin2, pixels["count"])

    with publishing(output.parent, f"convert:{output.name}") as staged:
        write_scool(staged / output.name, layout, cells(), manifest.genome)
        if table:
            _write_table(staged / table.name, manifest)
    skipped = counts.skipped
    between = skipped.pop(BETWEEN, 0)
    if not listed and (elsewhere := round(between - sums[1])):
        skipped[ELSEWHERE] = skipped.get(ELSEWHERE, 0) + elsewhere
    notes = list(dict.fromkeys(manifest.notes + notes))
    return Converted(len(kept), float(sums.sum()), layout, table, skipped, notes)


def _write_table(path: Path, manifest: Manifest) -> None:
    """The columns of the samplesheet and metadata, ready for `--metadata`."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow(["cell", *(f"{c}_input" if c == "cell" else c for c in manifest.columns)])
    writer.writerows(zip(manifest.cells, *manifest.columns.values(), strict=True))
    write_text(path, text.getvalue())
