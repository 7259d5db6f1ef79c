"""Stage 3: check the run as a whole, and cut its cells into chunks. It reads no contact file."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from scuddo._errors import InputError, Problems
from scuddo._settings import Settings
from scuddo._values import format_base_pairs
from scuddo._wording import by_remark, counted, some
from scuddo.inputs.cells import Cell, list_cells
from scuddo.inputs.formats import scan_file
from scuddo.inputs.formats.model import NUMBERED, Recipe, Source
from scuddo.inputs.genome.choice import Claim, Genome, given_claims, settle_genome
from scuddo.inputs.genome.reference import Reference
from scuddo.inputs.genome.sizes import Sizes, read_chrom_sizes
from scuddo.inputs.listing import Listing
from scuddo.inputs.plan import Plan, Read, save_plan
from scuddo.inputs.recipes import bins_for, complete_recipes, on_bins
from scuddo.inputs.scan import Scans, load_scans
from scuddo.inputs.user_columns import Named, annotate
from scuddo.store.manifest import Manifest, save_manifest

__all__ = ["Named", "Planned", "check_k", "make_manifest", "plan_run", "read_bins"]

_LEAST_CHUNK = 200
_MOST_CHUNKS = 250
# A chunk holds its pixels in memory, at 8 bytes each, and should be read within minutes.
_CHUNK_PIXELS = 25_000_000
_CHUNK_ROWS = 200_000_000
# A pipeline task stages every file of its chunk.
_CHUNK_FILES = 1000


@dataclass(frozen=True)
class Planned:
    """`rows` estimates what each plan reads, and `pixels` what all of them store."""

    manifest: Manifest
    plans: list[Plan]
    rows: list[int]
    pixels: int

    def save(self, out: Path) -> tuple[Path, list[Path]]:
        """Write `manifest.json`, and `plan_0000.json` and so on."""
        plans = [save_plan(out / f"plan_{plan.number:04d}.json", plan) for plan in self.plans]
        return save_manifest(out / "manifest.json", self.manifest), plans


def make_manifest(
    settings: Settings,
    listing: Listing,
    scans: Sequence[Path],
    out: Path,
    *,
    metadata: Named | None = None,
    chrom_sizes: Named | None = None,
    bins: Named | None = None,
) -> Planned:
    """Write the manifest and the plans into `out`, from the files that `scan` wrote."""
    found = load_scans(scans, len(listing.files))
    planned = plan_run(settings, listing, found, metadata, chrom_sizes, bins)
    planned.save(out)
    return planned


def check_k(k: Sequence[int] | None, cells: int) -> None:
    if k and max(k) > cells:
        raise InputError(
            f"k is {max(k)}, but the input has only {counted(cells, 'cell')}. "
            "Lower --k, or check --input."
        )


def read_bins(bins: Named) -> Source:
    source = scan_file(*bins)
    if source.recipe.format != "bins":
        raise InputError(
            f"{bins.name}: is not a table of bins. --bins takes HiC-Pro's _abs.bed file: "
            "chromosome, start, end and bin number."
        )
    return source


def plan_run(
    settings: Settings,
    listing: Listing,
    scans: Scans,
    metadata: Named | None = None,
    chrom_sizes: Named | None = None,
    bins: Named | None = None,
    k: Sequence[int] | None = None,
) -> Planned:
    """Every check that needs no contacts, with all problems raised together."""
    problems, notes = Problems(), list(listing.notes)
    cells = list_cells(listing, scans, problems, notes)
    is_whole = not problems.found
    if is_whole and all(source.recipe.format == "empty" for source in scans.sources.values()):
        raise InputError(f"{listing.name}: is empty, or has only empty files. Check the path.")
    used = dict.fromkeys((part.file, part.group) for cell in cells for part in cell.parts)
    sources = {file: scans.sources[file] for file, _ in used}
    with problems.collect():
        sources |= _matrices_on_bins(listing, scans, sources, bins)
    genome, manifest, order = None, None, Sizes()
    with problems.collect():
        sizes = Claim(chrom_sizes.name, read_chrom_sizes(*chrom_sizes)) if chrom_sizes else None
        given = given_claims(settings, sizes)
        order = given[0].sizes if given else ()
        if cells:
            genome = _genome(settings, listing, scans, sources, given)
    recipes = complete_recipes(settings, listing.files, sources, used, order, problems)
    if cells:
        with problems.collect():
            manifest = annotate(settings, listing, cells, metadata)
    if is_whole:
        with problems.collect():
            check_k(k, len(cells))
    problems.raise_any()
    assert genome is not None and manifest is not None
    notes += genome.notes + _file_notes(listing, sources, recipes) + manifest.notes
    manifest = replace(manifest, notes=notes, genome=genome.name)
    return _chunked(settings, listing, sources, recipes, cells, genome.reference, manifest)


def _matrices_on_bins(
    listing: Listing, scans: Scans, sources: Mapping[int, Source], bins: Named | None
) -> dict[int, Source]:
    beds = [(listing.files[f], s) for f, s in scans.sources.items() if s.recipe.format == "bins"]
    matrices = {f: listing.files[f] for f, s in sources.items() if s.recipe.format == "hicpro"}
    paired = bins_for(matrices, [(bins.name, read_bins(bins))] if bins else beds)
    return {file: on_bins(sources[file], bed) for file, bed in paired.items()}


def _genome(
    settings: Settings,
    listing: Listing,
    scans: Scans,
    sources: Mapping[int, Source],
    given: Sequence[Claim],
) -> Genome | None:
    """None if there are no sizes only because a matrix lacks its BED, which is reported."""
    files: dict[tuple[Sizes, int], list[str]] = {}
    for file, source in sources.items():
        if source.sizes:
            files.setdefault((source.sizes, source.recipe.bin_size), []).append(listing.files[file])
    # Exact sizes come before any that are rounded up to a bin.
    keys = sorted(files, key=lambda key: bool(key[1]) and key[0][0][1] % key[1] == 0)
    carried = [Claim(some(files[key], 1), *key) for key in keys]
    if not (given or carried) and any(s.recipe.format == "hicpro" for s in sources.values()):
        return None
    return settle_genome(settings, given, carried, scans.reach)


def _file_notes(
    listing: Listing, sources: Mapping[int, Source], recipes: Mapping[tuple[int, str], Recipe]
) -> list[str]:
    remarks = [(listing.files[f], text) for f, source in sources.items() for text in source.remarks]
    remarks += [
        (
            listing.files[file],
            f"bins are taken to be of {format_base_pairs(recipe.bin_size)}, as the file does not "
            "say. If they are not, give --input-resolution.",
        )
        for (file, _), recipe in recipes.items()
        if recipe.format in NUMBERED and recipe.assumed
    ]
    return by_remark(remarks)


def _chunked(
    settings: Settings,
    listing: Listing,
    sources: Mapping[int, Source],
    recipes: Mapping[tuple[int, str], Recipe],
    cells: list[Cell],
    reference: Reference,
    manifest: Manifest,
) -> Planned:
    """Chunks of even size, which depends on the data and never on the machine."""
    rows = [sum(sources[part.file].rows for part in cell.parts) for cell in cells]
    capacity = sum(bins * (bins + 1) // 2 for bins in reference.layout.bins)
    pixels = sum(min(each, capacity) for each in rows)
    if settings.chunk_size:
        count = -(-len(cells) // settings.chunk_size)
    else:
        count = max(
            min(-(-len(cells) // _LEAST_CHUNK), _MOST_CHUNKS),
            min(-(-len(sources) // _CHUNK_FILES), len(cells)),
            min(max(-(-pixels // _CHUNK_PIXELS), -(-sum(rows) // _CHUNK_ROWS)), len(cells)),
        )
    edges = list(pairwise(len(cells) * n // count for n in range(count + 1)))
    plans = [
        Plan(
            number,
            reference,
            manifest.cells[start:stop],
            list(_reads(listing, sources, recipes, cells[start:stop])),
        )
        for number, (start, stop) in enumerate(edges)
    ]
    return Planned(manifest, plans, [sum(rows[start:stop]) for start, stop in edges], pixels)


def _reads(
    listing: Listing,
    sources: Mapping[int, Source],
    recipes: Mapping[tuple[int, str], Recipe],
    cells: Sequence[Cell],
) -> Iterator[Read]:
    reads: dict[tuple[int, str], Read] = {}
    for place, cell in enumerate(cells):
        for file, member, group in cell.parts:
            read = Read(file, listing.files[file], recipes[file, group], [])
            read = reads.setdefault((file, group), read)
            read.cells.append((place, *sources[file].member(member)))
    return iter(reads.values())
