"""Gene scores: the contacts within a gene's body, over those that its cell would have there.

A cell's expected count is the sum, over the body's pixels, of the cell's own contacts per pixel at
that distance across the genome. So depth, the gene's length and the decay with distance all cancel,
and a score of 1 is average.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from scuddo._compute.jit import compiled
from scuddo._genome.maps import Array, Layout
from scuddo.biology.distances import fine_edges, pixels_per_band
from scuddo.biology.intervals import chromosome_indices
from scuddo.store.annotation import Genes


def scorable_genes(genes: Genes, layout: Layout) -> Genes:
    """The genes on the chromosomes of `layout` that are at least as long as one of its bins."""
    is_long = genes.end - genes.start >= layout.resolution
    return genes.take(np.flatnonzero(is_long & (chromosome_indices(genes, layout) >= 0)))


@dataclass(frozen=True)
class GeneBodies:
    """Genes as runs of genome-wide bins, each ending at `last`.

    `covering[offsets[b]:offsets[b + 1]]` are the genes on bin b, and `reach` is the farthest that
    any of those ends. Genes of as many bins share a `length_class`, and `shapes` (bands, classes)
    is the part of each band's pixels that such a body holds.
    """

    last: Array
    reach: Array
    offsets: Array
    covering: Array
    length_class: Array
    shapes: Array

    def __len__(self) -> int:
        return len(self.last)


def gene_bodies(genes: Genes, layout: Layout) -> GeneBodies:
    """The bins of `genes`, which must be `scorable_genes`, indexed for counting."""
    edges = fine_edges(layout)
    chromosome, step = chromosome_indices(genes, layout), layout.resolution
    origin = np.cumsum((0, *layout.bins))
    first = origin[chromosome] + genes.start // step
    last = np.minimum(origin[chromosome] + (genes.end - 1) // step, origin[chromosome + 1] - 1)
    spans = (last - first + 1).clip(0)
    gene = np.repeat(np.arange(len(genes)), spans)
    bins = first[gene] + np.arange(len(gene)) - (spans.cumsum() - spans)[gene]
    lengths, length_class = np.unique(spans, return_inverse=True)
    shapes = np.array([pixels_per_band([n], edges) for n in lengths]).reshape(-1, len(edges) - 1)
    reach = np.full(origin[-1], -1, np.int32)
    np.maximum.at(reach, bins, last[gene].astype(np.int32))
    return GeneBodies(
        last=last,
        reach=reach,
        offsets=np.cumsum(np.bincount(bins + 1, minlength=origin[-1] + 1)),
        covering=gene[np.argsort(bins, kind="stable")],
        length_class=length_class,
        shapes=(shapes / pixels_per_band(layout.bins, edges).clip(1)).T,
    )


def observed_contacts(
    layout: Layout, lengths: Array, pixels: Array, bodies: GeneBodies
) -> csr_matrix:
    """The contacts (cells, genes) that have both ends in a gene's bins."""
    most = min(len(lengths) * len(bodies), len(pixels) * int(np.diff(bodies.offsets).max()))
    out = np.empty(most), np.empty(most + 1, np.int32), np.zeros(len(lengths) + 1, np.int32)
    origin = np.cumsum((0, *layout.bins))
    _count(
        pixels, lengths, origin, bodies.offsets, bodies.covering, bodies.last, bodies.reach, *out
    )
    values, genes, stops = out
    return csr_matrix((values[: stops[-1]], genes[: stops[-1]], stops), (len(lengths), len(bodies)))


def expected_contacts(by_distance: Array, bodies: GeneBodies) -> Array:
    """The expected contacts (cells, length classes), from the cells' `distance_profiles`."""
    # A sparse product rounds each cell's row alike, whichever cells share its block.
    expected: Array = csr_matrix(by_distance) @ bodies.shapes
    return expected


def gene_scores(counts: csr_matrix, expected: Array, bodies: GeneBodies) -> csr_matrix:
    """Observed over expected: float32 (cells, genes)."""
    counts.sort_indices()
    cell = np.repeat(np.arange(counts.shape[0]), np.diff(counts.indptr))
    ratio = counts.data / expected[cell, bodies.length_class[counts.indices]]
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
    start = entries = 0
    for cell in range(len(lengths)):
        for c in range(lengths.shape[1]):
            for p in range(start, start + lengths[cell, c]):
                i, j = origin[c] + pixels[p].row, origin[c] + pixels[p].col
                if j > reach[i]:
                    continue
                for at in range(offsets[i], offsets[i + 1]):
                    gene = covering[at]
                    if j <= last[gene] and pixels[p].count > 0:
                        genes[entries] = gene
                        entries += in_cell[gene] == 0
                        in_cell[gene] += pixels[p].count
            start += lengths[cell, c]
        for n in range(stops[cell], entries):
            values[n], in_cell[genes[n]] = in_cell[genes[n]], 0
        stops[cell + 1] = entries
