"""The names by which the cells of a run are known, in the input and in another assay."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

from scuddo._messages.errors import InputError
from scuddo._messages.wording import some
from scuddo.inputs.cell_ids import CellIndex, KnownId, split_barcode, with_bases
from scuddo.inputs.file_names import folder_name, stem
from scuddo.inputs.listing import Listing
from scuddo.inputs.opening import Named
from scuddo.inputs.sheets.rows import read_rows
from scuddo.inputs.sheets.tables import ID_COLUMNS, column_key, usual_width

_HI_C_TITLE = re.compile("hic|(?<!c)dna|atac|contact|3c")


def index_cells(
    listing: Listing, cells: Sequence[tuple[str, int]], libraries: Mapping[int, str]
) -> CellIndex:
    """`cells` are each an id and an entry. `libraries` names some of the entries."""
    names: dict[int, tuple[str, tuple[str, ...]]] = {}
    for e, uses in Counter(e for _, e in cells).items():
        entry = listing.entries[e]
        file = listing.files[entry.file]
        if uses == 1 and e not in libraries:
            names[e] = file * (not entry.group), ()
        else:
            folder = folder_name(file.rpartition("/")[0])
            names[e] = "", (libraries.get(e, entry.cell), stem(file), folder)
    return CellIndex([KnownId(id, c, *names[e]) for c, (id, e) in enumerate(cells)])


def read_barcode_map(file: Named) -> tuple[list[str], list[list[str]]]:
    """The first row, which may be a header, and the columns of all rows."""
    rows = read_rows(file, (*ID_COLUMNS, "hic", "rna", "dna"), [])
    if (width := usual_width(rows)) < 2:
        raise InputError(
            f"{file.name}: --barcode-map needs two columns: a cell's barcode in the Hi-C, and in "
            "the other assay."
        )
    body = [row for _, row in rows if len(row) >= 2]
    # R's row names have no title.
    titles = [""] * (len(body[0]) == width - 1) + body[0]
    return titles, [[row[c] if c < len(row) else "" for row in body] for c in range(width)]


def translated(index: CellIndex, file: Named) -> list[CellIndex]:
    """The same cells by their names in each other column of `--barcode-map`."""
    titles, columns = read_barcode_map(file)
    hits = [index.match(column) for column in columns]
    counts = [len({cell for hit in by_id.values() for cell in hit.cells}) for by_id in hits]
    if not max(counts):
        advice = index.reversal_advice([id for column in columns for id in column], 0)
        raise InputError(
            f"{file.name}: matches no cell. The cells are named "
            f"{some((known.id for known in index.known[:3]), 3)}, but it starts with "
            f"{some((column[min(1, len(column) - 1)] for column in columns), 3)}. "
            f"One of its columns must hold the Hi-C barcodes. {advice}".rstrip()
        )
    # Two assays may draw their barcodes from one list, so that both columns match.
    likely = [c for c, count in enumerate(counts) if 2 * count > max(counts)]
    named = [c for c in likely if c < len(titles) and _HI_C_TITLE.search(column_key(titles[c]))]
    ours, *rivals = named or likely
    if rivals := [c for c in rivals if columns[c][1:] != columns[ours][1:]]:
        raise InputError(
            f"{file.name}: columns {ours + 1} and {rivals[0] + 1} both hold barcodes of the input. "
            "Start the file with a header that calls the Hi-C's column hic, and the other rna."
        )
    rows = [(r, hits[ours][id].cells) for r, id in enumerate(columns[ours]) if id in hits[ours]]
    return [
        CellIndex([_renamed(index.known[n], column[r]) for r, cells in rows for n in cells])
        for c, column in enumerate(columns)
        if c != ours
    ]


def _renamed(known: KnownId, other: str) -> KnownId:
    """A bare barcode takes the place of the Hi-C's, and so keeps the cell's library and well."""
    barcode = split_barcode(other)
    id = with_bases(known.id, barcode.bases) if barcode and not barcode.library else other
    return known._replace(id=id, file="")
