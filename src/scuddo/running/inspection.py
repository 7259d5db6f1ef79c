"""What one file is and holds, before any filter. It needs no genome."""

import tempfile
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from scuddo._messages.errors import InputError, Problems
from scuddo._settings import Settings, parse_settings
from scuddo.inputs.cells import list_cells
from scuddo.inputs.file_names import extension
from scuddo.inputs.finding import local_path, refuse_remote
from scuddo.inputs.formats import read_file, scan_file
from scuddo.inputs.formats.model import NUMBERED, Recipe, Source
from scuddo.inputs.genome.assemblies import genome_with, likely_genome
from scuddo.inputs.genome.names import parse_name
from scuddo.inputs.listing import Entry, Listing, list_file
from scuddo.inputs.opening import Named
from scuddo.inputs.reading.tally import Tally, Totals
from scuddo.inputs.readings import reading, readings
from scuddo.inputs.recipes import NO_BINS, beds, matrices_on_bins, read_bins
from scuddo.inputs.roster import Roster, identify
from scuddo.inputs.scan import Scans, scan_files, with_settings
from scuddo.inputs.versions import EVERY_VERSION
from scuddo.running.locate import with_members


def inspect_file(name: str, settings: Settings | None = None) -> dict[str, Any]:
    """Facts about a file or a cooler URI, as JSON values. What is not known is None."""
    settings = settings or parse_settings({})
    refuse_remote([name, settings.bins or ""])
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
    if listing.archives:
        with tempfile.TemporaryDirectory(prefix="scuddo-", dir=_scratch(settings)) as scratch:
            members, paths = with_members(listing, [path], settings, Path(scratch))
            return {"file": name} | _archive(members, paths, settings)
    source = with_settings(
        scan_file(path, listing.name, settings.format, settings.columns), settings
    )
    bins = settings.bins
    if source.recipe.format == "bins":
        sizes = dict(source.sizes)
        return {"file": name, "format": "bins", "bin_size": source.recipe.bin_size, "sizes": sizes}
    if source.recipe.format == "hicpro":
        near = [(bins, read_bins(Named(local_path(bins), bins)))] if bins else _beds_beside(path)
        source = matrices_on_bins([name], {0: source}, near)[0]
    return {"file": name} | _facts(path, listing, source)


def _scratch(settings: Settings) -> Path | None:
    if not settings.work_dir:
        return None
    (folder := local_path(settings.work_dir)).mkdir(parents=True, exist_ok=True)
    return folder


def _archive(listing: Listing, paths: Sequence[Path], settings: Settings) -> dict[str, Any]:
    """The sums over all members that hold contacts."""
    scans = scan_files(settings, listing.files, 0, paths)
    problems, notes = Problems(), list(listing.notes)
    list_cells(listing, scans, problems, notes, EVERY_VERSION)
    problems.raise_any()
    sources = {f: s for f, s in scans.sources.items() if s.recipe.format not in ("bins", "empty")}
    sources |= matrices_on_bins(listing.files, sources, beds(listing.files, scans.sources))
    cells: dict[tuple[str, int | None], dict[str, Any]] = {}
    skipped: Counter[str] = Counter()
    for file, source in sources.items():
        name = listing.files[file]
        facts = _facts(paths[file], Listing(name, "file", [name], [Entry(0)]), source)
        skipped.update(facts["skipped"])
        for cell in facts["per_cell"]:
            # Only the files of single chromosomes add up to one cell.
            first = cells.setdefault(
                (cell["cell"], None if source.recipe.chromosome else file), cell
            )
            for key in ("all_contacts", "cis_contacts") if first is not cell else ():
                first[key] += cell[key]
    cis = [cell["cis_contacts"] for cell in cells.values()]
    return {
        "format": "archive",
        "files": len(sources),
        "read_as": readings(
            (listing.files[f], source, source.recipe) for f, source in sources.items()
        ),
        "cells": len(cells),
        "all_contacts": _plain(sum(cell["all_contacts"] for cell in cells.values())),
        "cis_contacts": None if None in cis else _plain(sum(cis)),
        "skipped": dict(skipped),
        "notes": notes,
        "per_cell": list(cells.values()),
    }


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
    size, group = max(level for level in source.resolutions if entry.group in ("", level[1]))
    return replace(source.recipe, bin_size=size, group=group)


def _count(
    path: Path, listing: Listing, source: Source, recipe: Recipe, reach: dict[str, int]
) -> tuple[list[tuple[str, float, float]], list[Totals], list[str]]:
    """Each cell's id and its two sums, the totals that they are from, and remarks."""
    problems = Problems()
    known, tables = list_cells(listing, Scans({0: source}), problems, [])
    problems.raise_any()
    members = [source.member(cell.parts[0].member) for cell in known] or [None]
    totals, barcodes = dict.fromkeys(members, Tally(recipe).finish(1)), None
    batches = read_file(path, listing.name, recipe, members)
    for member, run in groupby(batches, lambda batch: batch.cell):
        tally = Tally(recipe)
        for batch in run:
            barcodes, numbers = batch.barcodes or (None, np.zeros(len(batch.counts), np.int32))
            tally.add(batch, numbers)
            for chromosome, far in ({} if source.sizes else batch.reach()).items():
                reach[chromosome] = max(far, reach.get(chromosome, 0))
        totals[member] = tally.finish(len(barcodes) if barcodes else 1)
    every, cis = (np.concatenate([total[n] for total in totals.values()]) for n in (0, 1))
    ids, rows, remarks = [cell.id for cell in known], np.arange(len(known)), list[str]()
    if barcodes:
        names, remarks = barcodes.names()
        identified = identify(
            Roster(listing, [], tables, None, []), -1 - np.arange(len(names)), names
        )
        ids, rows = identified.ids, identified.rows
    cells = list(zip(ids, every[rows].tolist(), cis[rows].tolist(), strict=True))
    return cells, list(totals.values()), remarks


def _facts(path: Path, listing: Listing, source: Source) -> dict[str, Any]:
    recipe = _recipe(source, listing.entries[0])
    reach: dict[str, int] = {}
    cells, totals, remarks = _count(path, listing, source, recipe, reach)
    skipped: Counter[str] = Counter()
    for total in totals:
        skipped.update(total.not_contacts)
    remarks += [*source.remarks, *(remark for total in totals for remark in total.remarks)]
    notes = list(dict.fromkeys([source.refusal, *remarks] if source.refusal else remarks))
    is_placed = source.refusal != NO_BINS
    if reach and is_placed and recipe.format not in NUMBERED:
        standard = {parse_name(name).standard: far for name, far in reach.items()}
        notes.append(f"gives no chromosome sizes. {likely_genome(standard)}")
    per_cell = [
        {
            "cell": cell,
            "all_contacts": _plain(every),
            "cis_contacts": _plain(cis) if is_placed else None,
        }
        for cell, every, cis in cells
    ]
    return {
        "format": recipe.format,
        "read_as": [reading(source, recipe)],
        "columns": list(recipe.columns) or None,
        "bin_size": recipe.bin_size or None,
        "resolutions": [size for size, _ in source.resolutions] or None,
        "genome": genome_with({parse_name(name).standard: size for name, size in source.sizes}),
        "chromosomes": [name for name, _ in source.sizes] or [name for name in reach if name],
        "cells": len(cells),
        "all_contacts": _plain(sum(cell[1] for cell in cells)),
        "cis_contacts": _plain(sum(cell[2] for cell in cells)) if is_placed else None,
        "skipped": {reason: _plain(count) for reason, count in skipped.items()},
        "notes": notes,
        "per_cell": per_cell,
    }


def _plain(count: float) -> float:
    return int(count) if count == int(count) else round(count, 6)
