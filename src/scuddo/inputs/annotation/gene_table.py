"""Genes from BED, or from a table of UCSC, BioMart, GRanges, scGAD or anyone else."""

import re

from scuddo._messages.errors import InputError
from scuddo.inputs.annotation.intervals import PLACE_ROLES, IntervalTable, Origin
from scuddo.inputs.annotation.locus import LONGEST_NAME, Locus
from scuddo.inputs.opening import Named
from scuddo.inputs.sheets.numbers import number
from scuddo.inputs.sheets.roles import Choice
from scuddo.store.manifest import MISSING

_ROLES = ("name", "id", "strand", "biotype", *PLACE_ROLES)
# The likeliest first. In UCSC's tables `name` is the transcript, and `name2` its gene.
_TITLES = {
    "name": "genename2 genename genesymbol symbol externalgenename hgncsymbol mgisymbol "
    "geneshortname name2",
    "id": "geneid genestableid ensemblgeneid ensemblid genestableidversion ensemblgeneidversion",
    "strand": "strand",
    "biotype": "genetype genebiotype biotype",
}
# Titles under which a symbol or an accession may stand.
_VAGUE = ("", "name", "gene", "genes", "id", "names")
_GENE_ID = re.compile(r"ENS[A-Z]*G\d{6,}.*|FBgn\d+|WBGene\d+|AT[1-5CM]G\d{5}")
_TRANSCRIPT_ID = re.compile(r"ENS[A-Z]*[TP]\d{6,}.*|[NX][MRP]_\d+.*|uc\d{3}[a-z]{3}\.\d+|FBtr\d+")
_BIOTYPE = re.compile(r"protein.coding|\w*RNA|\w*pseudogene|gene|transcript|exon")
_STRANDS = {"+": "+", "1": "+", "+1": "+", "1.0": "+", "-": "-", "-1": "-", "-1.0": "-"}
_BLANK = MISSING | {"."}
# The fly's nanchung, and the neuraminidase of influenza.
_ALSO_GENES = ("nan", "NA")
# Where a column is the last of a GTF or GFF3 file.
_IN_ATTRIBUTES = re.compile(r'\b(?:gene_name|gene_symbol|Name)(?: "|=)([^";]+)')
_ID_IN_ATTRIBUTES = re.compile(r'\b(?:gene_id|ID)(?: "|=)([^";]+)')


def read_gene_table(file: Named, columns: str | None) -> tuple[list[Locus], Origin]:
    """`columns` is the text of `--gene-columns`. A gene without a name is named by its place."""
    wanted = "genes. Give a GTF, GFF3 or BED file, or a table of genes"
    table = IntervalTable(file, Choice("--gene-columns", _ROLES, columns), wanted)
    if "end" not in table.roles.taken:
        raise InputError(f"{file.name}: a gene needs a chromosome, a start and an end.")
    _take_columns(table)
    taken, loci = [table.roles.taken.get(role) for role in _ROLES[:4]], []
    for chromosome, start, end, row, _ in table:
        symbol, *others = ("" if c is None else row[c] for c in taken)
        gene_id, strand, biotype = ("" if v in _BLANK else v[:LONGEST_NAME] for v in others)
        if named := _IN_ATTRIBUTES.search(symbol) or _ID_IN_ATTRIBUTES.search(symbol):
            symbol = named[1]
        strand = _STRANDS.get(strand, ".")
        loci.append(Locus(chromosome, start, end, symbol[:LONGEST_NAME], gene_id, strand, biotype))
    blank = _BLANK - {word for word in _ALSO_GENES if _names_one_gene(word, loci)}
    for locus in loci:
        if locus.symbol in blank:
            locus.symbol = locus.gene_id or f"{locus.chromosome}:{locus.start}-{locus.end}"
        locus.gene_id = locus.gene_id or locus.symbol
    return loci, table.origin("genes")


def _names_one_gene(word: str, loci: list[Locus]) -> bool:
    """Whether a word for a missing value is a gene's name, as it stands in one place alone."""
    rows = [locus for locus in loci if locus.symbol == word]
    # R writes NA for the symbol of an id that has none.
    if len({locus.chromosome for locus in rows}) != 1 or (word == "NA" and rows[0].gene_id):
        return False
    return max(locus.start for locus in rows) < min(locus.end for locus in rows)


def _take_columns(table: IntervalTable) -> None:
    """By title, and then by what the columns hold."""
    roles = table.roles
    for role, keys in _TITLES.items():
        roles.take_first(role, [c for c in roles.titled(keys.split()) if table.values(c)])
    roles.take_first("strand", [c for c in roles.free() if table.mostly(c, "+-*".__contains__)])
    roles.take_first("id", [c for c in roles.free() if table.mostly(c, _GENE_ID.fullmatch)])
    untitled = [c for c in roles.free() if not roles.titles[c]]
    roles.take_first("biotype", [c for c in untitled if table.mostly(c, _BIOTYPE.fullmatch)])

    words = [c for c in roles.free() if table.mostly(c, _is_symbol)]
    vague = [c for c in words if roles.key(c) in _VAGUE]
    titled = [c for c in vague if roles.titles[c]]
    # BED's name is its fourth column, and a number its fifth. Text there may be the name too.
    fourth = roles.taken["end"] + 1
    is_bed = not any(roles.titles) and fourth in words
    in_bed = [c for c in words if c in (fourth, fourth + 1)] * is_bed
    # Beside an id, a column of another title is more probably a description than a symbol.
    others = [] if "id" in roles.taken else words
    roles.take_only("name", titled or in_bed or vague or others, table.sample[0])
    if not roles.taken.keys() & {"name", "id"}:
        accessions = [c for c in roles.free() if table.mostly(c, _TRANSCRIPT_ID.fullmatch)]
        numbered = [c for c in roles.titled(_VAGUE) if c == fourth or roles.titles[c]]
        roles.take_first("name", accessions or [c for c in numbered if table.values(c)])


def _is_symbol(value: str) -> bool:
    is_other = _TRANSCRIPT_ID.fullmatch(value) or _BIOTYPE.fullmatch(value)
    return not is_other and number(value) is None and any(map(str.isalpha, value))
