"""The user's columns for each cell, from the samplesheet and the metadata."""

from collections.abc import Mapping, Sequence

from scuddo._messages.errors import InputError, Problems
from scuddo._messages.wording import counted, some
from scuddo._settings import Settings
from scuddo.inputs.joins.indexing import index_cells
from scuddo.inputs.joins.joiner import Joiner
from scuddo.inputs.joins.metadata import join_metadata
from scuddo.inputs.listing import Listing
from scuddo.inputs.opening import Named
from scuddo.inputs.roster import Roster
from scuddo.inputs.sheets.tables import column_key, find_column, no_such_column, plain_text
from scuddo.store.manifest import MISSING, Manifest

Columns = dict[str, list[str]]


def make_manifest(
    settings: Settings,
    listing: Listing,
    roster: Roster,
    cells: Sequence[tuple[str, int]],
    metadata: Named | None,
    libraries: Mapping[int, str],
    barcode_map: Named | None = None,
) -> Manifest:
    """The manifest of `cells`, each an id and an entry. `libraries` names some of the entries."""
    ids = [cell for cell, _ in cells]
    columns = _usual_names(
        {title: [values[entry] for _, entry in cells] for title, values in listing.columns.items()}
    )
    named = {"label": settings.label_column, "batch": settings.batch_column}
    if settings.group_column:
        named["group"] = settings.group_column
    others = [settings.sample_column, settings.condition_column, *(settings.adjust_for or ())]
    others += [name for name in settings.covariates or () if name != "cell_cycle"]
    wanted = [name for name in (*named.values(), *others) if name]
    # A samplesheet's `sample` may be its column of ids. The metadata's then takes its place.
    row_ids = [listing.entries[entry].cell for _, entry in cells]
    of_ids = [t for t in columns if column_key(t).startswith("sample") and columns[t] == row_ids]
    if row_ids == ids and not any(find_column(of_ids, name) for name in wanted):
        columns = {title: values for title, values in columns.items() if title not in of_ids}
    notes, readings = list[str](), list(roster.readings)
    if metadata:
        joiner = Joiner(index_cells(listing, cells, libraries), barcode_map)
        joined, notes, reading = join_metadata(metadata, joiner, settings.id_column, wanted)
        readings.append(reading)
        for title, values in _usual_names(joined).items():
            sheet = None if title in of_ids else columns.get(title)
            columns[title] = _agreed(metadata.name, title, ids, sheet, values)
    elif settings.id_column:
        raise InputError("--id-column names a column of the metadata. Give --metadata too.")
    if libraries:
        title = "scuddo_library" if find_column(columns, "library") else "library"
        columns[title] = [libraries.get(entry, "") for _, entry in cells]
    where = metadata.name if metadata else listing.name
    problems = Problems()
    chosen: dict[str, str | None] = {}
    for role, given in named.items():
        chosen[role] = column = find_column(columns, given or role)
        if given and not column:
            hint = f"Correct --{role}-column." if columns else "Give it with --metadata."
            problems.add(f"{where}: {no_such_column(columns, given)} {hint}")
        elif column and all(value in MISSING for value in columns[column]):
            if given:
                problems.add(f"{where}: column '{column}' is empty. Correct --{role}-column.")
            chosen[role] = None
    problems.raise_any()
    if chosen["label"]:
        notes += _label_notes(chosen["label"], columns[chosen["label"]])
    label, batch, group = (chosen.get(role) for role in ("label", "batch", "group"))
    if metadata:
        readings[-1] += "".join(f"; {role}: '{title}'" for role, title in chosen.items() if title)
    return Manifest(
        ids, columns, label, batch, roster.notes + notes, roster.genome, group, readings
    )


def _usual_names(columns: Columns) -> Columns:
    """`Label` and `BATCH` in lower case, and text that looks the same made the same."""
    usual = {find_column(columns, name): name for name in ("label", "batch")}
    return {
        usual.get(title, title): list(map(plain_text, values)) for title, values in columns.items()
    }


def _agreed(
    name: str, title: str, ids: list[str], sheet: list[str] | None, metadata: list[str]
) -> list[str]:
    """A column that both tables have. Either may fill the other's gaps."""
    if sheet is None:
        return metadata
    for cell, ours, theirs in zip(ids, sheet, metadata, strict=True):
        if ours != theirs and ours not in MISSING and theirs not in MISSING:
            raise InputError(
                f"{name}: '{title}' of cell '{cell}' is '{theirs}', but '{ours}' in the "
                "samplesheet. Make them agree, or rename one of the columns."
            )
    return [a if b in MISSING and a else b for a, b in zip(sheet, metadata, strict=True)]


def _label_notes(title: str, labels: list[str]) -> list[str]:
    notes = []
    if missing := [label for label in labels if label in MISSING]:
        marks = some(f"'{mark}'" if mark else "empty" for mark in sorted(set(missing)))
        notes.append(
            f"{counted(len(missing), 'cell')} without a label ({marks} in '{title}'): clustered, "
            "but left out of the score."
        )
    spellings: dict[str, list[str]] = {}
    for label in sorted(set(labels) - MISSING):
        spellings.setdefault(" ".join(label.casefold().split()), []).append(f"'{label}'")
    if alike := [" and ".join(variants) for variants in spellings.values() if len(variants) > 1]:
        notes.append(f"Labels that differ only in case or spaces count as two: {some(alike, 3)}.")
    return notes
