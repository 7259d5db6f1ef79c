"""Gene scores: the contacts within a gene's body, over those that its cell would have there.

A cell's expected count is the sum, over the body's pixels, of the cell's own contacts per pixel at
that distance across the genome. So depth, the gene's length and the decay with distance all cancel,
and a score of 1 is average.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from scuddo._compute.jit import compiled
from scuddo._genome.folds import fold_of
from scuddo._genome.maps import Array, Layout
from scuddo.biology.profiles import pixels_per_band
from scuddo.store.annotation import Genes, Intervals


def chromosome_indices(found: Intervals, layout: Layout) -> Array:
    """Each interval's chromosome as an index into `layout`, or -1."""
    names, of_row = np.unique(found.chromosome, return_inverse=True)
    index = [layout.names.index(name) if name in layout.names else -1 for name in names.tolist()]
    return np.array(index, int)[of_row]


def scorable_genes(genes: Genes, layout: Layout) -> Genes:
    """The genes on the chromosomes of `layout` that are at least as long as one of its bins."""
    is_long = genes.end - genes.start >= layout.resolution
    return genes.take(np.flatnonzero(is_long & (chromosome_indices(genes, layout) >= 0)))


def gene_key(text: str) -> str:
    """A name or an Ensembl id as it is compared: in any case, and without the id's version."""
    return re.sub(r"^(ens[a-z]*\d+)\..*", r"\1", text.casefold())


def find_genes(genes: Genes, wanted: Iterable[str]) -> dict[str, int]:
    """The row of each wanted gene that is there: by name, or by an id without its version."""
    by_length = np.argsort(genes.end - genes.start, kind="stable").tolist()
    ids, symbols, names = genes.gene_id.tolist(), genes.symbol.tolist(), genes.name.tolist()
    loose = {gene_key(texts[row]): row for texts in (ids, names, symbols) for row in by_length}
    exact = {symbols[row]: row for row in by_length}
    return {g: exact.get(g, loose[gene_key(g)]) for g in wanted if gene_key(g) in loose}


@dataclass(frozen=True)
class GeneBodies:
    """Genes as runs of genome-wide bins, each ending at `last`.

    `covering[offsets[b]:offsets[b + 1]]` are the genes on bin b, and `reach` is the farthest that
    any of those ends. Genes of as many bins share a `kind`, and `shapes` (bands, kinds) is the part
    of each band's pixels that such a body holds.
    """

    last: Array
    reach: Array
    offsets: Array
    covering: Array
    kind: Array
    fold: Array
    shapes: Array

    def __len__(self) -> int:
        return len(self.last)


def gene_bodies(genes: Genes, layout: Layout, edges: Array) -> GeneBodies:
    """`genes` are scorable, and `edges` cut the diagonals, from 0 on, into bands."""
    chromosome, step = chromosome_indices(genes, layout), layout.resolution
    origin = np.cumsum((0, *layout.bins))
    first = origin[chromosome] + genes.start // step
    last = np.minimum(origin[chromosome] + (genes.end - 1) // step, origin[chromosome + 1] - 1)
    spans = (last - first + 1).clip(0)
    gene = np.repeat(np.arange(len(genes)), spans)
    bins = first[gene] + np.arange(len(gene)) - (spans.cumsum() - spans)[gene]
    lengths, kind = np.unique(spans, return_inverse=True)
    shapes = np.array([pixels_per_band([n], edges) for n in lengths]).reshape(-1, len(edges) - 1)
    fold = np.zeros(len(genes), np.int64)
    for c in np.unique(chromosome).tolist():
        on_it = chromosome == c
        fold[on_it] = fold_of(layout.sizes, c, (genes.start[on_it] + genes.end[on_it]) // 2)
    reach = np.full(origin[-1], -1, np.int32)
    np.maximum.at(reach, bins, last[gene].astype(np.int32))
    return GeneBodies(
        last=last,
        reach=reach,
        offsets=np.cumsum(np.bincount(bins + 1, minlength=origin[-1] + 1)),
        covering=gene[np.argsort(bins, kind="stable")],
        kind=kind,
        fold=fold,
        shapes=(shapes / pixels_per_band(layout.bins, edges).clip(1)).T,
    )


def observed_contacts(
    layout: Layout, lengths: Array, pixels: Array, bodies: GeneBodies
) -> csr_matrix:
    """(cells, genes): the contacts that have both ends in a gene's bins."""
    most = min(len(lengths) * len(bodies), len(pixels) * int(np.diff(bodies.offsets).max()))
    out = np.empty(most), np.empty(most + 1, np.int32), np.zeros(len(lengths) + 1, np.int32)
    origin = np.cumsum((0, *layout.bins))
    _count(
        pixels, lengths, origin, bodies.offsets, bodies.covering, bodies.last, bodies.reach, *out
    )
    values, genes, stops = out
    return csr_matrix((values[: stops[-1]], genes[: stops[-1]], stops), (len(lengths), len(bodies)))


def expected_contacts(by_distance: Array, bodies: GeneBodies) -> Array:
    """(cells, kinds), from contacts (cells, bands). A cell's row does not depend on the others."""
    found: Array = csr_matrix(by_distance) @ bodies.shapes
    return found


def gene_scores(counts: csr_matrix, means: Array, bodies: GeneBodies) -> csr_matrix:
    """Observed over expected: float32 (cells, genes)."""
    counts.sort_indices()
    cell = np.repeat(np.arange(counts.shape[0]), np.diff(counts.indptr))
    ratio = counts.data / means[cell, bodies.kind[counts.indices]]
    return csr_matrix((ratio.astype(np.float32), counts.indices, counts.indptr), counts.shape)


@compiled
def _count(
    pixels: Array,
    lengths: Array,
    origin: Array,
    offsets: Array,
    covering: Array,
    last: Array,
    reach: Array,
    values: Array,
    genes: Array,
    stops: Array,
) -> None:
    in_cell = np.zeros(len(last))
    start = seen = 0
    for cell in range(len(lengths)):
        for c in range(lengths.shape[1]):
            for p in range(start, start + lengths[cell, c]):
                i, j = origin[c] + pixels[p].row, origin[c] + pixels[p].col
                if j > reach[i]:
                    continue
                for at in range(offsets[i], offsets[i + 1]):
                    gene = covering[at]
                    if j <= last[gene] and pixels[p].count > 0:
                        genes[seen] = gene
                        seen += in_cell[gene] == 0
                        in_cell[gene] += pixels[p].count
            start += lengths[cell, c]
        for n in range(stops[cell], seen):
            values[n], in_cell[genes[n]] = in_cell[genes[n]], 0
        stops[cell + 1] = seen
