"""What one file is and holds, before any filter. It needs no genome."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from scuddo._errors import InputError
from scuddo.inputs.cells import cells_of_file
from scuddo.inputs.file_names import extension
from scuddo.inputs.formats import scan_file
from scuddo.inputs.formats.model import NUMBERED, Batch, Recipe, Source
from scuddo.inputs.genome.assemblies import genome_with, likely_genome
from scuddo.inputs.genome.names import parse_name
from scuddo.inputs.listing import Entry, Listing, list_file
from scuddo.inputs.recipes import NO_BINS, bins_for, on_bins
from scuddo.inputs.scan import Scans
from scuddo.inputs.tally import tally_file
from scuddo.running.locate import local_path, refuse_remote
from scuddo.stages.manifest import Named, read_bins


def inspect_file(
    name: str, format: str = "auto", columns: Sequence[str] | None = None, bins: str | None = None
) -> dict[str, Any]:
    """Facts about a file or a cooler URI, as JSON values. What is not known is None."""
    refuse_remote([name, bins or ""])
    path = local_path(name)
    listing = list_file(path, name)
    if listing.origin == "sheet":
        return {
            "file": name,
            "format": "samplesheet",
            "rows": len(listing.entries),
            "files": len(listing.files),
            "columns": list(listing.columns),
            "notes": listing.notes,
        }
    source = scan_file(path, listing.name, format, columns)
    if source.recipe.format == "bins":
        sizes = dict(source.sizes)
        return {"file": name, "format": "bins", "bin_size": source.recipe.bin_size, "sizes": sizes}
    if source.recipe.format == "hicpro":
        beds = [(bins, read_bins(Named(local_path(bins), bins)))] if bins else _beds_beside(path)
        bed = bins_for({0: name}, beds).get(0)
        source = on_bins(source, bed) if bed else replace(source, refusal=NO_BINS)
    return {"file": name} | _facts(path, listing, source)


def _beds_beside(path: Path) -> list[tuple[str, Source]]:
    beds = []
    for other in sorted(path.parent.iterdir()):
        if extension(other.name) == "bed":
            try:
                beds.append((other.name, read_bins(Named(other, str(other)))))
            except InputError:
                continue  # a BED of something else
    return beds


def _recipe(source: Source, entry: Entry) -> Recipe:
    """At the resolution that the URI names, or else the coarsest: all have the same sums."""
    if source.recipe.format not in ("mcool", "hic") or not source.resolutions:
        return source.recipe
    size, group = max(each for each in source.resolutions if entry.group in ("", each[1]))
    return replace(source.recipe, bin_size=size, group=group)


def _facts(path: Path, listing: Listing, source: Source) -> dict[str, Any]:
    cells = cells_of_file(listing, Scans({0: source}))
    recipe = _recipe(source, listing.entries[0])
    members = [source.member(cell.parts[0].member) for cell in cells]
    reach: dict[str, int] = {}

    def follow(batch: Batch) -> None:
        if not source.sizes:
            for chromosome, far in batch.reach().items():
                reach[chromosome] = max(far, reach.get(chromosome, 0))

    totals = tally_file(path, listing.name, recipe, dict(members), follow).values()
    skipped: Counter[str] = Counter()
    for total in totals:
        skipped.update(total.not_contacts)
    remarks = [*source.remarks, *(remark for total in totals for remark in total.remarks)]
    notes = list(dict.fromkeys([source.refusal, *remarks] if source.refusal else remarks))
    is_placed = source.refusal != NO_BINS
    if reach and is_placed and recipe.format not in NUMBERED:
        standard = {parse_name(name).standard: far for name, far in reach.items()}
        notes.append(f"gives no chromosome sizes. {likely_genome(standard)}")
    per_cell = [
        {
            "cell": cell.id,
            "all_contacts": _plain(total.all_contacts),
            "cis_contacts": _plain(total.cis_contacts) if is_placed else None,
        }
        for cell, total in zip(cells, totals, strict=True)
    ]
    return {
        "format": recipe.format,
        "columns": list(recipe.columns) or None,
        "bin_size": recipe.bin_size or None,
        "resolutions": [size for size, _ in source.resolutions] or None,
        "genome": genome_with({parse_name(name).standard: size for name, size in source.sizes}),
        "chromosomes": [name for name, _ in source.sizes] or [name for name in reach if name],
        "cells": len(cells),
        "all_contacts": _plain(sum(total.all_contacts for total in totals)),
        "cis_contacts": _plain(sum(total.cis_contacts for total in totals)) if is_placed else None,
        "skipped": {reason: _plain(count) for reason, count in skipped.items()},
        "notes": notes,
        "per_cell": per_cell,
    }


def _plain(count: float) -> float:
    return int(count) if count == int(count) else round(count, 6)
