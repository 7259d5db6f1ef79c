"""Looking up annotated intervals: their chromosomes, and genes by name or by region."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from scuddo._genome.maps import Array, Layout
from scuddo.store.annotation import Genes, Intervals

# What a table has in place of an empty list of genes, as BEDPE leaves no field empty.
NO_GENES = "."


class Loci(NamedTuple):
    """For each feature, the two stretches whose contacts it counts, in base pairs.

    `chromosome` is an index into the chromosomes in use. For a gene, both stretches are its body.
    """

    chromosome: Array
    start1: Array
    end1: Array
    start2: Array
    end2: Array


def chromosome_indices(intervals: Intervals, layout: Layout) -> Array:
    """Each interval's chromosome as an index into `layout`, or -1."""
    names, name_of_row = np.unique(intervals.chromosome, return_inverse=True)
    index = [layout.names.index(name) if name in layout.names else -1 for name in names.tolist()]
    return np.array(index, int)[name_of_row]


def gene_key(text: str) -> str:
    """A name or an Ensembl id as it is compared: in any case, and without the id's version."""
    return re.sub(r"^(ens[a-z]*\d+)\..*", r"\1", text.casefold())


def find_genes(genes: Genes, wanted: Iterable[str]) -> dict[str, int]:
    """The row of each wanted gene that is there: by name, or by an id without its version."""
    by_length = np.argsort(genes.end - genes.start, kind="stable").tolist()
    ids, symbols, names = genes.gene_id.tolist(), genes.symbol.tolist(), genes.name.tolist()
    loose = {gene_key(texts[row]): row for texts in (ids, names, symbols) for row in by_length}
    exact = {symbols[row]: row for row in by_length}
    return {
        gene: exact.get(gene, loose[gene_key(gene)]) for gene in wanted if gene_key(gene) in loose
    }


class GeneFinder:
    """Called with a region, it returns the names of the genes there, separated by commas."""

    def __init__(self, genes: Genes | None) -> None:
        self._by_chromosome: dict[str, Genes] = {}
        if genes is not None:
            names = np.unique(genes.chromosome).tolist()
            self._by_chromosome = {name: genes.take(genes.chromosome == name) for name in names}

    def __call__(self, chromosome: str, start: int, end: int) -> str:
        if (genes := self._by_chromosome.get(chromosome)) is None:
            return NO_GENES
        overlaps = (genes.start < end) & (start < genes.end)
        return ",".join(genes.name[overlaps].tolist()) or NO_GENES
