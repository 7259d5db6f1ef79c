"""Genes from GTF and GFF3, as GENCODE, Ensembl, NCBI and UCSC write them."""

import re
from collections import Counter
from contextlib import closing
from itertools import islice
from urllib.parse import unquote

from scuddo._messages.errors import InputError
from scuddo._messages.wording import some
from scuddo.inputs.annotation.intervals import Origin, checked_interval, is_comment
from scuddo.inputs.annotation.locus import LONGEST_NAME, Locus
from scuddo.inputs.opening import Named, base_name, kind_of, read_start
from scuddo.inputs.sheets.lines import read_lines

_ROW = re.compile(r"(?:[^\t]*\t){3} *[\d.e+]+ *\t[^\t]*\t[^\t]*\t *[-+.?] *\t *[012.] *\t")
# The same columns, in the order in which BEDOPS' gtf2bed and gff2bed write them.
_AS_BED = re.compile(r"[^\t]*\t\d+\t(?:[^\t]*\t){3}[-+.?]\t[^\t]*\t[^\t]*\t[012.]\t\w+[ =]")
# A pair of GTF's last column, or the comment that may follow them all.
_GTF_PAIR = re.compile(r'(\w+) +(?:""([^"]+)""|"([^"]*)"|([^;\s#]+))|#.*')
_OWNER = re.compile(r'(?:gene_id +"*|Parent=)([^";,\s]+)')
_GENE_PREFIX = re.compile(r"^gene[:-]")
_PART_TYPES = re.compile(r"exon|CDS|\w*RNA|\w*transcript|\w*gene_segment")
_MOST_TITLE_ROWS = 10


def is_gff(file: Named) -> bool:
    if kind_of(read_start(*file, 4096)) != "text":
        return False
    with closing(read_lines(file, [])) as lines:
        rows = (_as_gff(line) for line in lines if not _is_remark(line))
        return any(map(_ROW.match, islice(rows, _MOST_TITLE_ROWS)))


def read_gff(file: Named) -> tuple[list[Locus], Origin]:
    """The rows of genes, and the span of each transcript that has no such row, as in UCSC's."""
    origin, reader, has_begun = Origin("", [], []), _Reader(), False
    for number, line in enumerate(map(_as_gff, read_lines(file, origin.notes)), 1):
        if not (has_begun := has_begun or (line[:1] != "#" and bool(_ROW.match(line)))):
            origin.comments.append(line)
        elif len(values := line.split("\t", 9)) >= 9 and line[0] != "#" and values[0]:
            if not reader.is_in_last_gene(values):
                reader.add(values, f"{file.name}, line {number}")
        elif line.startswith(("##FASTA", ">")):
            break
        elif not _is_remark(line):
            raise InputError(
                f"{file.name}, line {number}: has {len(values)} of the 9 columns of GTF and GFF3. "
                "Columns are set apart by tabs. If the file was cut short, download it again."
            )
    orphans = reader.orphans()
    counts = [f"{count:,} {kind}" for kind, count in reader.types.most_common()]
    origin.reading = (
        f"{base_name(file.name)}: genes from GTF or GFF3; rows of genes: "
        f"{some(counts, 8) or 'none'}; transcripts without such a row: {len(orphans):,}; "
        "starts count from 1"
    )
    origin.aliases = reader.aliases
    return reader.genes + orphans, origin


class _Reader:
    """Rows may come in any order, so a part is held until it is known to have no gene."""

    def __init__(self) -> None:
        self.genes: list[Locus] = []
        self.types: Counter[str] = Counter()
        self.aliases: dict[str, str] = {}
        self._in_genes: set[str] = set()  # the ids of genes, and of their transcripts
        self._last_gene: tuple[str, ...] = ()
        self._parents: dict[str, str] = {}
        self._transcripts: dict[tuple[str, str], Locus] = {}

    def is_in_last_gene(self, values: list[str]) -> bool:
        """Nearly every row of a GTF is a part of the gene above it, and needs no parsing."""
        return values[8].startswith(self._last_gene) and not values[2].endswith("gene")

    def add(self, values: list[str], where: str) -> None:
        kind, text = values[2].strip(), values[8]
        # Ensembl's older GFF3 types a gene by its product, and says `gene` only in its ID.
        if kind.endswith("gene") or text.startswith(("ID=gene:", "ID=gene-")):
            given = _attributes(text)
            ids, symbols = "gene_id ID Name", "gene_name gene_symbol Name gene"
            self.genes.append(_locus(values, given, ids, symbols, where))
            self.types[kind] += 1
            self._last_gene = (f'gene_id "{given["gene_id"]}"',) if "gene_id" in given else ()
            self._in_genes.update(given[key] for key in ("ID", "gene_id") if key in given)
        elif kind in ("region", "chromosome"):
            given = _attributes(text)
            if given.get("genome") == "chromosome" and "chromosome" in given:
                self.aliases[values[0].strip()] = given["chromosome"]
        elif _PART_TYPES.fullmatch(kind):
            self._add_part(values, is_piece=kind in ("exon", "CDS"), where=where)

    def _add_part(self, values: list[str], *, is_piece: bool, where: str) -> None:
        owner = match[1] if (match := _OWNER.search(values[8])) else ""
        if owner in self._in_genes and is_piece:
            return
        given = _attributes(values[8])
        if not is_piece and "ID" in given:
            self._parents[given["ID"]] = owner
            if owner in self._in_genes:
                self._in_genes.add(given["ID"])
        if owner in self._in_genes:
            return
        locus = _locus(values, given, "gene_id geneID gene Parent ID", "gene_name gene", where)
        name = _first(given, f"{'Parent' if is_piece else 'ID'} transcript_id").partition(",")[0]
        self._parents.setdefault(name or locus.gene_id, owner)
        known = self._transcripts.setdefault((locus.chromosome, name or locus.gene_id), locus)
        known.start, known.end = min(known.start, locus.start), max(known.end, locus.end)

    def orphans(self) -> list[Locus]:
        return [locus for (_, name), locus in self._transcripts.items() if not self._has_gene(name)]

    def _has_gene(self, name: str) -> bool:
        seen = set()
        while name and name not in seen and name not in self._in_genes:
            seen.add(name)
            name = self._parents.get(name, "")
        return name in self._in_genes


def _locus(values: list[str], given: dict[str, str], ids: str, symbols: str, where: str) -> Locus:
    start, end = checked_interval(values[3].strip(), values[4].strip(), where, 1)
    symbol = _first(given, symbols)
    if not (gene_id := _GENE_PREFIX.sub("", _first(given, ids)) or symbol):
        raise InputError(f"{where}: the last column has no gene_id and no ID.")
    biotype = _first(given, "gene_type gene_biotype biotype")
    chromosome, strand = values[0].strip(), values[6].strip()
    return Locus(chromosome, start, end, symbol or gene_id, gene_id, strand, biotype)


def _as_gff(line: str) -> str:
    """A row of gtf2bed or gff2bed as the row that it was made from. Any other line stays."""
    if not _AS_BED.match(line):
        return line
    chromosome, start, end, _, score, strand, source, kind, frame, rest = line.split("\t", 9)
    first = str(int(start) + 1)
    return "\t".join([chromosome, source, kind, first, end, score, strand, frame, rest])


def _is_remark(line: str) -> bool:
    text = line.strip(' \t,;"\ufeff')
    return not text or is_comment(text)


def _attributes(text: str) -> dict[str, str]:
    if re.match(r'\s*"?\w+=', text):
        bare = text.partition(" #")[0].strip().strip('"')
        pairs = (pair.partition("=") for pair in bare.split(";"))
        return {key.strip(): unquote(value)[:LONGEST_NAME] for key, _, value in pairs}
    return {key: "".join(value)[:LONGEST_NAME] for key, *value in _GTF_PAIR.findall(text) if key}


def _first(given: dict[str, str], keys: str) -> str:
    return next((given[key] for key in keys.split() if given.get(key)), "")
