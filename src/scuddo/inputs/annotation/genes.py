"""Genes from GTF, GFF3 or BED, as GENCODE, Ensembl and UCSC give them."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from scuddo._errors import InputError
from scuddo.inputs.annotation.lines import interval, is_header, is_remark, read_lines, split_fields
from scuddo.inputs.genome.names import parse_name
from scuddo.store.annotation import Genes

_FORMATS = "a GTF, GFF3 or BED file"
_GFF = re.compile(r"(?:[^\t]*\t){3} *[\d.e+]+ *\t[^\t]*\t[^\t]*\t *[-+.?] *\t *[012.] *\t")
_GTF_PAIR = re.compile(r'(\w+) +(?:"+([^"]*)"|([^;\s]+))')
_GENE_ROWS = frozenset({"gene", "ncRNA_gene", "pseudogene", "protein_coding_gene"})
_PART_ROWS = re.compile(r"exon|CDS|\w*RNA|\w*transcript")
_LONGEST_NAME = 200


@dataclass(slots=True)
class _Locus:
    chromosome: str
    start: int
    end: int
    symbol: str
    gene_id: str
    strand: str
    biotype: str = ""


def read_genes(path: Path, name: str) -> tuple[Genes, list[str]]:
    """The genes, and the comments at the top of the file. The format is told from the content."""
    lines, header = read_lines(path, name, _FORMATS), []
    loci: list[_Locus] = []
    for number, line in lines:
        if is_remark(line):
            header.append(line)
        elif _GFF.match(line):
            loci = _from_gff(chain([(number, line)], lines), name)
            break
        elif not is_header(split_fields(line)):
            loci = list(_from_bed(chain([(number, line)], lines), name))
        elif number > len(header) + 2:
            raise InputError(f"{name}, line {number}: is no line of {_FORMATS}. Give one of those.")
    if not loci:
        raise InputError(f"{name}: holds no genes. Give {_FORMATS} of genes or transcripts.")
    found = _longest(loci)
    columns = {key: np.array([getattr(each, key) for each in found]) for key in _Locus.__slots__}
    return Genes(name=columns["symbol"], **columns), header


def with_unique_names(genes: Genes) -> Genes:
    """A name that several genes have gets -1, -2 and so on after its first use, as in Scanpy."""
    symbols = genes.symbol.tolist()
    taken, uses, names = set(symbols), Counter[str](), []
    for symbol in symbols:
        name = symbol
        while uses[symbol] and name in taken:
            name = f"{symbol}-{uses[symbol]}"
            uses[symbol] += name in taken
        uses[symbol] += 1
        taken.add(name)
        names.append(name)
    return replace(genes, name=np.array(names, str))


def _from_bed(lines: Iterable[tuple[int, str]], name: str) -> Iterator[_Locus]:
    for number, line in lines:
        if is_remark(line):
            continue
        values, place = split_fields(line), f"{name}, line {number}"
        if len(values) < 3:
            raise InputError(f"{place}: a gene needs a chromosome, a start and an end.")
        chromosome, start, end, symbol, *more = [*values, "", "", ""]
        low, high = interval(start, end, place)
        if symbol in ("", ".", "+", "-"):
            symbol = f"{chromosome}:{low}-{high}"
        strand = next((each for each in more[1::-1] if each in ("+", "-")), ".")
        symbol = symbol[:_LONGEST_NAME]
        yield _Locus(chromosome, low, high, symbol, symbol, strand)


def _attributes(text: str) -> dict[str, str]:
    if re.match(r'\s*"?\w+=', text):
        pairs = (each.partition("=") for each in text.strip().strip('"').split(";"))
        return {key.strip(): unquote(value)[:_LONGEST_NAME] for key, _, value in pairs}
    return {key: (a or b)[:_LONGEST_NAME] for key, a, b in _GTF_PAIR.findall(text)}


def _first(given: dict[str, str], keys: str) -> str:
    return next((given[key] for key in keys.split() if given.get(key)), "")


def _from_gff(lines: Iterable[tuple[int, str]], name: str) -> list[_Locus]:
    """The rows of genes; in a file with none, as UCSC's are, the span of each transcript."""
    genes: list[_Locus] = []
    transcripts: dict[tuple[str, str], _Locus] = {}
    for number, line in lines:
        values = line.split("\t", 8)
        if len(values) < 9 or line[0] == "#":
            if line.startswith(("##FASTA", ">")):
                break
            if is_remark(line):
                continue
            raise InputError(
                f"{name}, line {number}: has {len(values)} of the 9 columns of GTF and GFF3. "
                "Columns are set apart by tabs. If the file was cut short, download it again."
            )
        is_gene = (kind := values[2].strip()) in _GENE_ROWS
        if not is_gene and (genes or not _PART_ROWS.fullmatch(kind)):
            continue
        given = _attributes(values[8])
        start, end = interval(values[3], values[4], f"{name}, line {number}", 1)
        gene_id = _first(given, "gene_id ID Name" if is_gene else "gene_id geneID gene Parent ID")
        symbol = _first(given, "gene_name gene_symbol Name gene" if is_gene else "gene_name gene")
        if not (gene_id := gene_id.removeprefix("gene:") or symbol):
            raise InputError(f"{name}, line {number}: the last column has no gene_id and no ID.")
        biotype = _first(given, "gene_type gene_biotype biotype")
        chromosome, strand = values[0].strip(), values[6].strip()
        locus = _Locus(chromosome, start, end, symbol or gene_id, gene_id, strand, biotype)
        if is_gene:
            genes.append(locus)
            continue
        is_piece = kind in ("exon", "CDS")
        keys = "transcript_id Parent" if is_piece else "ID transcript_id"
        known = transcripts.setdefault((chromosome, _first(given, keys) or gene_id), locus)
        known.start, known.end = min(known.start, start), max(known.end, end)
    return genes or list(transcripts.values())


def _longest(loci: list[_Locus]) -> list[_Locus]:
    """One locus for each gene. Those that overlap are joined; of copies, the longest stays."""
    joined: dict[str, list[_Locus]] = {}
    for locus in sorted(loci, key=lambda each: (each.chromosome, each.start, each.end)):
        own = joined.setdefault(locus.gene_id, [])
        if own and own[-1].chromosome == locus.chromosome and locus.start <= own[-1].end:
            own[-1].end = max(own[-1].end, locus.end)
        else:
            own.append(locus)
    return [
        max(own, key=lambda each: (parse_name(each.chromosome).is_main, each.end - each.start))
        for own in joined.values()
    ]
