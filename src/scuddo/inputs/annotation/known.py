"""A table of cell types and the genes that are known to mark them.

It has a row for each gene or list of genes, as Seurat, Scanpy, CellMarker, PanglaoDB and scType
write it, or else a row, a column or a set of columns for each type.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple

from scuddo._messages.errors import InputError
from scuddo._messages.wording import counted, some
from scuddo.inputs.opening import Named, base_name
from scuddo.inputs.sheets.numbers import number
from scuddo.inputs.sheets.roles import Choice, ColumnRoles, option
from scuddo.inputs.sheets.rows import read_rows
from scuddo.inputs.sheets.tables import (
    FIRST_ROWS,
    Row,
    Table,
    column_key,
    find_header,
    make_table,
    plain_text,
    usual_width,
)
from scuddo.store.manifest import MISSING

# Titles of the type, the likeliest first. Two in one line are as likely.
_TYPES = (
    ("celltype", "celltypes", "cellname"),
    ("type", "label", "annotation", "class", "subclass", "population", "identity", "ident"),
    ("cluster", "group"),
    ("name",),
)
_TITLES = {
    "gene": "symbol genesymbol officialgenesymbol genesymbolmore1 gene genes genename marker "
    "markers markergene markergenes cellmarker positivemarkers positive names feature features "
    "featurename clustermarkerscombo supertypemarkerscombo subclassmarkerscombo geneid",
    "negative": "genesymbolmore2 negativemarkers negativegenes negative",
    "effect": "avglog2fc avglogfc avgdiff logfoldchanges log2foldchange logfoldchange log2fc logfc "
    "summarylogfc lfc scores",
    "significance": "pvaladj pvalsadj padj adjpval fdr qvalue qval adjustedpvalue",
    "direction": "direction regulation sign",
    "tissue": "tissuetype tissue tissueclass organ",
}
_ROLES = ("type", *_TITLES)
# What may follow a type or a condition in a title, the likeliest first. Scanpy's tutorials cut the
# keys of its results to one letter.
_SUFFIXES = {
    key: role
    for role, more in (("gene", "n"), ("effect", "l s"), ("significance", "pvals pvalue p"))
    for key in f"{_TITLES[role]} {more}".split()
}
# What CellMarker has under `cell_type`.
_NO_TYPES = {"normal cell", "cancer cell"}
_LOWER = ("down", "downregulated", "negative", "neg", "low", "absent", "-", "-1")
_SIGNIFICANT = 0.05
_GENE = re.compile(r"[^\s,;|\[\]'\"]+")
_FLAG, _IN_HEADER = "--marker-columns", "header"
_FIX = "Give a table with the columns 'type' and 'gene'."

GeneTest = Callable[[str], bool]


@dataclass
class KnownMarkers:
    """Each type's genes as the file names them: those that mark it, and those that it lacks."""

    positive: dict[str, list[str]] = field(default_factory=dict)
    negative: dict[str, list[str]] = field(default_factory=dict)
    reading: str = ""
    notes: list[str] = field(default_factory=list)


class _Listed(NamedTuple):
    line: int
    label: str
    genes: str
    is_negative: bool = False


def read_known(
    file: Named, is_gene: GeneTest, columns: str | None = None, tissue: str | None = None
) -> KnownMarkers:
    """`is_gene` tells types from genes where no header does. The others are the user's settings."""
    markers, choice = KnownMarkers(), Choice(_FLAG, _ROLES, columns)
    given = choice.pairs()
    keys = {key for keys in (*_TYPES, _TITLES["gene"].split()) for key in keys}
    keys |= {column_key(title) for title in given.values() if not title.isdecimal()}

    def fit(rows: list[Row]) -> int:
        titles = {column_key(title) for _, row in rows[:FIRST_ROWS] for title in row}
        genes = (gene for _, row in rows for gene in _GENE.findall(" ".join(row)))
        return any(map(is_gene, genes)) + len(titles & set(map(column_key, given.values())))

    rows = read_rows(file, keys, markers.notes, fit)
    # Titles with a prefix mark the header too.
    for _, row in rows[:FIRST_ROWS]:
        if len(groups := _column_groups(row)) > 1:
            keys |= {column_key(title) for group in groups.values() for title in group.values()}
    header = find_header(rows, keys)
    if header is not None and any(map(is_gene, rows[header][1])):
        header = None
    if given.get("type") == _IN_HEADER:
        listed, markers.reading = _by_column(rows), _layout(file.name, "column")
    elif header is not None or "gene" in given:
        listed = _by_header(file.name, rows, header, choice, is_gene, tissue, markers)
    else:
        listed, markers.reading = _without_header(file.name, rows, is_gene, "type" in given)
    if tissue and "; tissue: " not in markers.reading:
        raise InputError(f"{file.name}: has no column of tissues. Leave out --marker-tissue.")
    _collect(file.name, listed, markers)
    return markers


def _collect(name: str, listed: Iterable[_Listed], markers: KnownMarkers) -> None:
    """`Neuron` and `NEURON` are one type, under its first spelling."""
    spellings: dict[str, str] = {}
    for line, label, text, is_negative in listed:
        if not (genes := [gene for gene in _GENE.findall(text) if gene not in MISSING]):
            continue
        if not label:
            raise InputError(
                f"{name}, line {line}: '{text[:40]}' has no type. Give one in each row."
            )
        label = " ".join(plain_text(label).split())
        label = spellings.setdefault(label.casefold().replace("_", " "), label)
        (markers.negative if is_negative else markers.positive).setdefault(label, []).extend(genes)
    if not markers.positive:
        raise InputError(f"{name}: names no type with a gene that is higher in it. {_FIX}")


def _by_header(
    name: str,
    rows: list[Row],
    header: int | None,
    choice: Choice,
    is_gene: GeneTest,
    tissue: str | None,
    markers: KnownMarkers,
) -> list[_Listed]:
    """Without a `header`, the user has numbered the columns."""
    if header is None:
        numbered = [f"column_{c + 1}" for c in range(max(len(row) for _, row in rows or [(0, [])]))]
        table = make_table(name, (0, numbered or [""]), rows)
    else:
        table = make_table(name, rows[header], rows[header + 1 :])
    if not table.lines:
        raise InputError(f"{name}: has no rows. {_FIX}")
    groups, keys = _column_groups(table.columns), set(map(column_key, table.columns))
    # Beside a column of types, or FindConservedMarkers' max_pval, the groups are conditions.
    has_types = "type" in choice.pairs() or not keys.isdisjoint(["maxpval", *chain(*_TYPES[:3])])
    if is_wide := len(groups) > 1 and not has_types:
        table = _stacked(table, groups)
    roles, values = ColumnRoles(name, list(table.columns), choice), list(table.columns.values())
    lists = _take_columns(roles, values, is_gene)
    if "type" not in roles.taken or not lists:
        raise InputError(
            f"{name}: has no column of {'genes' if 'type' in roles.taken else 'types'} among "
            f"{some(roles.titles, 20)}. {_FIX} Or name them: {_FLAG} type=COLUMN,gene=COLUMN"
        )
    held = {role: values[c] for role, c in roles.taken.items()}
    used = _of_tissue(name, held.get("tissue"), tissue, len(table.lines), markers.notes)
    tests = [held]
    if len(groups) > 1 and not is_wide and "effect" not in held:
        tests += [{role: table.columns[t] for role, t in g.items()} for g in groups.values()]
    where = [f"{name}, line {line}" for line in table.lines]
    higher = [r for r in used if all(_is_higher(test, r, where[r]) for test in tests)]
    more = [f"{counted(len(used) - len(higher), 'row')} left out, as not higher in the type"]
    what = "known markers" + ", with a set of columns for each type" * is_wide
    markers.reading = roles.reading(what, *more * (len(higher) < len(used)))
    listed = []
    for r in higher:
        line, label = table.lines[r], held["type"][r]
        is_lower = "direction" in held and held["direction"][r].lower() in _LOWER
        listed += [_Listed(line, label, values[c][r], is_lower) for c in lists]
        if "negative" in held:
            listed.append(_Listed(line, label, held["negative"][r], is_negative=True))
    return listed


def _column_groups(titles: Iterable[str]) -> dict[str, dict[str, str]]:
    """For each prefix of titles such as `B_names` and `B_pvals_adj`, the title of each role."""
    splits = {}
    for title in titles:
        # The longest suffix counts, and a title that is known as a whole has no prefix.
        for mark in re.finditer(r"^|[\s_.:]+", title):
            key = column_key(title[mark.end() :])
            if key in _SUFFIXES and (len(key) > 1 or title.endswith(key)):
                splits[title] = list(_SUFFIXES).index(key), title[: mark.start()], _SUFFIXES[key]
                break
    groups: dict[str, dict[str, str]] = {prefix: {} for _, prefix, _ in splits.values()}
    for title, (_, prefix, role) in sorted(splits.items(), key=lambda split: split[1]):
        groups[prefix].setdefault(role, title)
    return {prefix: group for prefix, group in groups.items() if prefix and {*group} != {"gene"}}


def _stacked(table: Table, groups: dict[str, dict[str, str]]) -> Table:
    """The table with the columns of each type below those of the last, and a column of types."""
    shared = [title for title in table.columns if not title.startswith(tuple(groups))]
    columns = {title: table.columns[title] * len(groups) for title in shared}
    columns["type"] = [label for label in groups for _ in table.lines]
    empty = [""] * len(table.lines)
    for role, title in (("gene", "symbol"), ("effect", "log2FC"), ("significance", "padj")):
        parts = (table.columns[g[role]] if role in g else empty for g in groups.values())
        columns.setdefault(title, list(chain(*parts)))
    return Table(columns, table.lines * len(groups))


def _take_columns(roles: ColumnRoles, values: list[list[str]], is_gene: GeneTest) -> list[int]:
    """Settles the roles, and returns the columns of genes."""

    def has_genes(c: int) -> bool:
        return any(is_gene(gene) for text in values[c] for gene in _GENE.findall(text))

    for role, keys in _TITLES.items():
        titled = [c for c in roles.titled(keys.split()) if any(values[c])]
        roles.take_first(role, list(filter(has_genes, titled)) * (role == "gene") or titled)
    example = [column[0] for column in values]
    # In the Allen Institute's taxonomies, `subclass.markers.combo` goes with `subclass_label`.
    if "gene" in roles.taken and (key := roles.key(roles.taken["gene"])).endswith("markerscombo"):
        labels = (key.replace("markerscombo", end) for end in ("label", "idlabel", ""))
        roles.take_first("type", roles.titled(labels))
    # FindConservedMarkers runs on one cluster, whose id is usually added as cluster_id.
    for titles in (*_TYPES, ("clusterid",) * bool(roles.titled(["maxpval"]))):
        columns = {tuple(values[c]): c for c in roles.titled(titles)[::-1] if any(values[c])}
        kinds = [c for names, c in columns.items() if not set(map(str.lower, names)) <= _NO_TYPES]
        roles.take_only("type", sorted(kinds), example)
    words = [c for c in roles.free() if any(text and number(text) is None for text in values[c])]
    if "gene" in roles.taken:
        roles.take_only("type", words or roles.free() * (len(values) == 2), example)
        return [roles.taken["gene"]]
    # Genes may be R's row names, or stand in columns such as marker_1 and marker_2.
    lists = list(filter(has_genes, words))
    roles.take_first("gene", lists)
    return lists


def _of_tissue(
    name: str, tissues: list[str] | None, wanted: str | None, rows: int, notes: list[str]
) -> Sequence[int]:
    known = sorted(set(tissues or ()) - MISSING)
    if tissues and wanted:
        if chosen := [r for r in range(rows) if column_key(tissues[r]) == column_key(wanted)]:
            return chosen
        raise InputError(
            f"{name}: has no tissue '{wanted}'. Give --marker-tissue one of {some(known, 30)}."
        )
    if len(known) > 1:
        notes.append(
            f"{name}: the types of {len(known)} tissues ({some(known)}) are all tried, and those "
            f"of one name are merged. To choose one, give {option('--marker-tissue', known[0])}"
        )
    return range(rows)


def _is_higher(held: dict[str, list[str]], r: int, where: str) -> bool:
    """Whether a test, if the table has one, found the gene higher in the type."""
    numbers = {}
    for role in held.keys() & {"effect", "significance"}:
        text = held[role][r]
        value = None if text in MISSING else number(text.lstrip("<"), decimal_comma=True)
        if value is None and text not in MISSING:
            raise InputError(f"{where}: the {role} '{text[:30]}' is not a number. Correct it.")
        if value is not None:
            numbers[role] = value
    return numbers.get("effect", 1) > 0 and numbers.get("significance", 0) <= _SIGNIFICANT


def _without_header(
    name: str, rows: list[Row], is_gene: GeneTest, is_by_row: bool
) -> tuple[list[_Listed], str]:
    """The layout in which the genes are most often known, and the types least often."""
    rows = [(line, row) for line, row in rows if row[0][:1] != "#"]
    by_row = [_Listed(line, row[0], " ".join(row[1:])) for line, row in rows]
    if is_by_row:
        return by_row, _layout(name, "row")
    is_pairs = usual_width(rows) == 2
    layouts = {
        "row": by_row,
        "column": _by_column(rows, is_gene),
        "row, after its gene": [_Listed(n, row[-1], row[0]) for n, row in rows if is_pairs],
    }

    def merit(layout: str) -> float:
        listed = [entry for entry in layouts[layout] if entry.genes]
        genes = [gene for entry in listed for gene in _GENE.findall(entry.genes)]
        labels = [entry.label for entry in listed]
        return _share(genes, is_gene) - _share(labels, is_gene)

    merits = {layout: merit(layout) for layout in layouts}
    best, second, _ = sorted(merits, key=lambda layout: -merits[layout])
    has_genes = any(is_gene(gene) for _, row in rows for gene in _GENE.findall(" ".join(row)))
    if has_genes and merits[second] >= 0.9 * merits[best]:
        raise InputError(
            f"{name}: the file does not settle where the types are.\n"
            f"    If each row starts with its type, give {_FLAG} type=1\n"
            f"    If the first row names a type for each column, give {_FLAG} type={_IN_HEADER}"
            + f"\n    If each row is a gene and its type, give {_FLAG} gene=1,type=2"
            * is_pairs
        )
    return layouts[best], _layout(name, best)


def _by_column(rows: list[Row], is_gene: GeneTest = lambda _: False) -> list[_Listed]:
    """The types are in the first full row, unless an empty line sets that apart as a title."""
    width = usual_width(rows)
    full = [r for r, (_, row) in enumerate(rows) if len(row) >= max(width - 1, min(width, 2))]
    if len(full) < 2:
        return []
    (first, _), (second, names) = rows[full[0]], rows[full[1]]
    is_title = second > first + 1 and not any(map(is_gene, names))
    at = full[is_title]
    labels, body = rows[at][1], rows[at + 1 :]
    # R's row names have no title.
    labels = [""] * (len(labels) + 1 == max((len(row) for _, row in body), default=0)) + labels
    return list(_cells_below(labels, body))


def _cells_below(labels: list[str], body: list[Row]) -> Iterator[_Listed]:
    for line, row in body:
        for c, text in enumerate(row):
            label = labels[c].lstrip("# ") if c < len(labels) else ""
            if label or c or not text.isdecimal():
                yield _Listed(line, label, text)


def _share(values: Sequence[str], test: GeneTest) -> float:
    return sum(map(test, values)) / max(len(values), 1)


def _layout(name: str, place: str) -> str:
    return f"{base_name(name)}: known markers; no header names the genes; a type in each {place}"
