"""Check the run as a whole, and cut its reading into tasks. It reads no contact file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from scuddo._messages.errors import InputError, Problems
from scuddo._messages.wording import by_remark, counted, some
from scuddo._settings import SPECS, Settings, parse_settings, stage_settings
from scuddo._settings.values import format_base_pairs
from scuddo.inputs.annotation.blacklist import read_blacklist
from scuddo.inputs.cells import list_cells
from scuddo.inputs.formats.model import NUMBERED, Recipe, Source
from scuddo.inputs.genome.choice import Claim, Genome, given_claims, settle_genome
from scuddo.inputs.genome.sizes import Sizes, read_chrom_sizes
from scuddo.inputs.joins.cell_list import listed_cells, read_cell_list
from scuddo.inputs.joins.indexing import index_cells, read_barcode_map
from scuddo.inputs.joins.joiner import IdOption, Joiner
from scuddo.inputs.joins.user_columns import make_manifest
from scuddo.inputs.listing import Listing
from scuddo.inputs.opening import Named
from scuddo.inputs.plan import Plan, Regions, make_plans, save_plan
from scuddo.inputs.readings import readings
from scuddo.inputs.recipes import beds, complete_recipes, matrices_on_bins, read_bins
from scuddo.inputs.roster import Roster, save_roster
from scuddo.inputs.scan import Scans
from scuddo.inputs.sheets.rows import read_rows
from scuddo.inputs.sheets.tables import (
    FIRST_ROWS,
    ID_COLUMNS,
    find_column,
    find_header,
    no_such_column,
)
from scuddo.stages._covariates import check_covariate_names, check_covariates
from scuddo.store.manifest import Manifest, check_groups


@dataclass(frozen=True)
class Planned:
    """`manifest` is None if some cells will show only when their table is read."""

    roster: Roster
    plans: list[Plan]
    manifest: Manifest | None

    def save(self, out: Path) -> None:
        """Write `roster.json`, and `plan_0000.json` and so on."""
        save_roster(out / "roster.json", self.roster)
        for plan in self.plans:
            save_plan(out / f"plan_{plan.number:04d}.json", plan)


def check_k(k: Sequence[int] | None, cells: int) -> None:
    if k and max(k) > cells:
        raise InputError(
            f"k is {max(k)}, but the input has only {counted(cells, 'cell')}. "
            "Lower --k, or check --input."
        )


def columns_named(settings: Settings) -> list[str]:
    """The user's columns that the settings of the describe stage name."""
    values = [getattr(settings, name) or () for name in _column_settings()]
    return [column for value in values for column in ([value] if isinstance(value, str) else value)]


def _column_settings() -> list[str]:
    return [name for name in stage_settings("describe") if SPECS[name].names_columns]


def with_analysis_settings(manifest: Manifest, settings: Settings) -> Manifest:
    """The manifest with the settings of the describe stage, checked against the user's columns.

    A column may have been named in any letter case, and is stored as the manifest spells it.
    """
    check_covariates(manifest, settings)
    values, problems = settings.as_dict(), Problems()
    given = {name: values[name] for name in stage_settings("describe")}
    given = {name: value for name, value in given.items() if value != SPECS[name].default}

    def spelt(column: str, setting: str) -> str | None:
        if not (title := find_column(manifest.columns, column)):
            option = "--" + setting.replace("_", "-")
            advice = f"Correct {option}." if manifest.columns else "Give it with --metadata."
            problems.add(f"{option}: {no_such_column(manifest.columns, column)} {advice}")
        return title

    for name in sorted(given.keys() & _column_settings()):
        value = given[name]
        given[name] = (
            spelt(value, name) if isinstance(value, str) else [spelt(v, name) for v in value]
        )
    problems.raise_any()
    if given:
        from scuddo.analyses import ANALYSES

        declared = parse_settings(given).for_stage("describe")
        for analysis in ANALYSES:
            with problems.collect():
                analysis.check(manifest, declared)
        problems.raise_any()
    return replace(manifest, settings=given)


def plan(
    settings: Settings,
    listing: Listing,
    scans: Scans,
    given_tables: Mapping[str, Named],
    k: Sequence[int] | None = None,
) -> Planned:
    """Every check that needs no contacts, with all problems raised together.

    `given_tables` are the user's other files, by setting.
    """
    chrom_sizes, bins, blacklist = map(given_tables.get, ("chrom_sizes", "bins", "blacklist"))
    problems, notes = Problems(), list(listing.notes)
    known, tables = list_cells(listing, scans, problems, notes, settings.file_version)
    is_whole = not problems.found
    if is_whole and all(source.recipe.format == "empty" for source in scans.sources.values()):
        raise InputError(f"{listing.name}: is empty, or has only empty files. Check the path.")
    used = dict.fromkeys((part.file, part.group) for cell in known for part in cell.parts)
    used |= dict.fromkeys((listing.entries[e].file, "") for e, _ in tables)
    sources = {file: scans.sources[file] for file, _ in used}
    with problems.collect():
        offered = [(bins.name, read_bins(bins))] if bins else beds(listing.files, scans.sources)
        sources |= matrices_on_bins(listing.files, sources, offered)
    genome, order = None, Sizes()
    with problems.collect():
        sizes = Claim(chrom_sizes.name, read_chrom_sizes(*chrom_sizes)) if chrom_sizes else None
        given = given_claims(settings, sizes)
        order = given[0].sizes if given else ()
        if used:
            genome = _genome(settings, listing, scans, sources, given)
    longest = max(genome.reference.layout.sizes) if genome else 0
    recipes, stored = complete_recipes(
        settings, listing.files, sources, used, order, longest, problems
    )
    notes += (genome.notes if genome else []) + _file_notes(listing, sources, recipes)
    lines = readings(
        (listing.files[f], sources[f], recipe) for (f, _), recipe in sorted(recipes.items())
    )
    regions: Regions = ()
    with problems.collect():
        if blacklist and genome:
            regions, origin = read_blacklist(blacklist, genome.reference.layout)
            lines, notes = [*lines, origin.reading], notes + origin.notes
    roster = Roster(
        replace(listing, columns={}, notes=[]),
        [(cell.id, cell.entry) for cell in known],
        tables,
        genome and genome.name,
        notes,
        lines,
    )
    manifest = _check_joins(settings, listing, roster, given_tables, problems)
    with problems.collect():
        if is_whole and not tables:
            check_k(k, len(known))
    problems.raise_any()
    assert genome is not None
    reference = replace(genome.reference, layout=genome.reference.layout.at(stored))
    plans = make_plans(listing.files, sources, recipes, known, reference, settings.chunk_size)
    return Planned(roster, [replace(part, blacklist=regions) for part in plans], manifest)


def _check_joins(
    settings: Settings,
    listing: Listing,
    roster: Roster,
    given_tables: Mapping[str, Named],
    problems: Problems,
) -> Manifest | None:
    """Joins the user's tables to the cells or, if some are not known yet, only reads them."""
    metadata, cells, barcode_map = map(given_tables.get, ("metadata", "cells", "barcode_map"))
    is_known, manifest = roster.cells and not roster.tables, None
    with problems.collect():
        if barcode_map and not (metadata or cells):
            raise InputError("--barcode-map translates the ids of --metadata or --cells. Give one.")
        if settings.cells_column and not cells:
            raise InputError("--cells-column names a column of --cells. Give --cells too.")
        if barcode_map and not is_known:
            read_barcode_map(barcode_map)
    with problems.collect():
        if is_known:
            manifest = make_manifest(
                settings, listing, roster, roster.cells, metadata, {}, barcode_map
            )
            # With a list of cells, only those that are listed count, which QC tells.
            if not cells:
                manifest = with_analysis_settings(manifest, settings)
                if manifest.group_column:
                    check_groups(manifest.groups() or [], manifest.group_column)
            else:
                check_covariate_names(list(manifest.columns), settings)
        else:
            rows = read_rows(metadata, ID_COLUMNS, [])[:FIRST_ROWS] if metadata else []
            header = rows[find_header(rows, ID_COLUMNS) or 0][1] if rows else []
            # The header is only guessed here, so any text near the top may be a column's name.
            possible = ["label", "library", "scuddo_library", *(v for _, row in rows for v in row)]
            check_covariate_names([*listing.columns, *header], settings, possible)
    with problems.collect():
        if cells and is_known:
            joiner = Joiner(index_cells(listing, roster.cells, {}), barcode_map)
            listed_cells(cells, joiner, IdOption("--cells-column", settings.cells_column))
        elif cells:
            read_cell_list(cells, settings.cells_column, [])
    return manifest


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
    carried = [Claim(some(names, 1), sizes, bin_size) for (sizes, bin_size), names in files.items()]
    carried.sort(key=_may_be_rounded)  # exact sizes come first
    if not (given or carried) and any(s.recipe.format == "hicpro" for s in sources.values()):
        return None
    whole = not any(source.is_sampled and not source.sizes for source in sources.values())
    return settle_genome(settings, given, carried, scans.reach, whole)


def _may_be_rounded(claim: Claim) -> bool:
    """Whether a file of bins gives its first chromosome a length of a whole number of bins."""
    (_, first_length), *_ = claim.sizes
    return bool(claim.bin_size) and first_length % claim.bin_size == 0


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
