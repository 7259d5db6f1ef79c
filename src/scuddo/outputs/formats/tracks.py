"""Tracks for a genome browser: bedGraph and BED."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scuddo._genome.maps import Array, Layout
from scuddo.outputs.formats.tsv import write_table
from scuddo.store.annotation import Genes
from scuddo.store.atomic import write_text


def bins_of(layout: Layout) -> tuple[Array, Array, Array]:
    """The chromosome (an index), start and end of every bin."""
    chromosome = np.repeat(np.arange(len(layout.bins)), layout.bins)
    start = np.concatenate([np.arange(n) for n in layout.bins]) * layout.resolution
    return (
        chromosome,
        start,
        np.minimum(start + layout.resolution, np.array(layout.sizes)[chromosome]),
    )


def write_eigenvector(path: Path, layout: Layout, values: Array) -> None:
    """The table that `cooltools saddle` reads: a header, and every bin, with `E1` empty if none."""
    chromosome, start, end = (column.tolist() for column in bins_of(layout))
    names = [layout.names[c] for c in chromosome]
    texts = ["" if np.isnan(value) else f"{value:.4g}" for value in values]
    write_table(path, {"chrom": names, "start": start, "end": end, "E1": texts})


def write_track(path: Path, layout: Layout, values: Array, unoriented: Sequence[str]) -> None:
    """A bin without a value has no line. A first line names any chromosomes of unknown sign."""
    held = ~np.isnan(values)
    rows = zip(*(column[held].tolist() for column in (*bins_of(layout), values)), strict=True)
    lines = [f"{layout.names[c]}\t{start}\t{end}\t{value:.4g}\n" for c, start, end, value in rows]
    if unoriented:
        lines.insert(0, f"# unoriented: positive may be A or B on {' '.join(unoriented)}\n")
    write_text(path, "".join(lines))


def write_boundaries(path: Path, layout: Layout, bins: Array, strengths: Array) -> None:
    """BED5, with the strength as the score."""
    rows = zip(
        *(column[bins].tolist() for column in bins_of(layout)), strengths.tolist(), strict=True
    )
    lines = (
        f"{layout.names[c]}\t{start}\t{end}\t.\t{value:.3f}\n" for c, start, end, value in rows
    )
    write_text(path, "".join(lines))


def write_genes(path: Path, genes: Genes) -> None:
    """BED6."""
    columns = (genes.chromosome, genes.start, genes.end, genes.name, genes.strand)
    rows = zip(*(column.tolist() for column in columns), strict=True)
    write_text(path, "".join("{}\t{}\t{}\t{}\t0\t{}\n".format(*row) for row in rows))
