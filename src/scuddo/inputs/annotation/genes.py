"""The user's genes, each as one locus."""

from collections import Counter
from dataclasses import replace

import numpy as np

from scuddo._messages.errors import InputError
from scuddo.inputs.annotation.gene_table import read_gene_table
from scuddo.inputs.annotation.gff import is_gff, read_gff
from scuddo.inputs.annotation.intervals import Origin
from scuddo.inputs.annotation.locus import Locus
from scuddo.inputs.genome.accessions import usual_name
from scuddo.inputs.genome.names import parse_name
from scuddo.inputs.opening import Named
from scuddo.store.annotation import Genes


def read_genes(file: Named, columns: str | None = None) -> tuple[Genes, Origin]:
    """The format is told from the content. `columns` is the text of `--gene-columns`."""
    loci, origin = (
        read_gff(file) if not columns and is_gff(file) else read_gene_table(file, columns)
    )
    if not loci:
        raise InputError(f"{file.name}: holds no genes. Give a file of genes or transcripts.")
    longest = _longest(loci, origin)
    arrays = {key: np.array([getattr(gene, key) for gene in longest]) for key in Locus.__slots__}
    return Genes(name=arrays["symbol"], **arrays), origin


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


def _longest(loci: list[Locus], origin: Origin) -> list[Locus]:
    """One locus for each gene. Those that overlap are joined; of copies, the longest stays."""

    def merit(locus: Locus) -> tuple[bool, int]:
        name = usual_name(origin.aliases.get(locus.chromosome, locus.chromosome))
        return parse_name(name).is_main, locus.end - locus.start

    joined: dict[str, list[Locus]] = {}
    for locus in sorted(loci, key=lambda gene: (gene.chromosome, gene.start, gene.end)):
        copies = joined.setdefault(locus.gene_id, [])
        if copies and copies[-1].chromosome == locus.chromosome and locus.start <= copies[-1].end:
            copies[-1].end = max(copies[-1].end, locus.end)
        else:
            copies.append(locus)
    return [max(copies, key=merit) for copies in joined.values()]
