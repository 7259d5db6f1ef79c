"""Simulated genes: denser in A compartments, and a few long ones that mark each type."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scuddo._genome.maps import Array, Layout
from scuddo.outputs.formats.tsv import write_table
from scuddo.store.atomic import write_text

_MEDIAN_BP = 50e3
_MARKER_BP = (400e3, 1e6)
_DENSER_IN_A = 4


@dataclass(frozen=True)
class SimulatedGenes:
    """Genes sorted by position along the genome. `marks` has a marker's type, and -1 for others."""

    starts: Array
    lengths: Array
    marks: Array

    @property
    def names(self) -> list[str]:
        return [f"Gene{n}" for n in range(1, len(self.starts) + 1)]


def place_genes(
    rng: np.random.Generator, count: int, marks: Array, active: Array, step: int, offsets: Array
) -> SimulatedGenes:
    """`count` random genes, of which one marks each of the types listed in `marks`.

    `active` says which steps of the genome lie in the A compartment.
    """
    weights = np.where(active, _DENSER_IN_A, 1)
    starts = (rng.choice(len(active), count, p=weights / weights.sum()) + rng.random(count)) * step
    lengths = (_MEDIAN_BP * np.exp(1.2 * rng.normal(size=count))).clip(1000, _MARKER_BP[1])
    marks = np.concatenate([marks, np.full(count, -1)])[:count]
    lengths = np.where(marks < 0, lengths, rng.uniform(*_MARKER_BP, count)).astype(np.int64)
    ends = offsets[np.searchsorted(offsets[:-1], starts, side="right")]
    starts = np.minimum(starts, ends - lengths).astype(np.int64)
    order = np.argsort(starts, kind="stable")
    return SimulatedGenes(starts[order], lengths[order], marks[order])


def write_genes(bed: Path, known: Path, genes: SimulatedGenes, layout: Layout) -> None:
    """Write the genes as BED, and each type's markers as a table of `type` and `gene`."""
    offsets, names = np.cumsum([0, *layout.sizes]), genes.names
    chromosomes = np.searchsorted(offsets, genes.starts, side="right") - 1
    rows = zip(chromosomes, genes.starts - offsets[chromosomes], genes.lengths, names, strict=True)
    write_text(
        bed,
        "".join(
            f"{layout.names[c]}\t{start}\t{start + length}\t{name}\t0\t{'+-'[start % 2]}\n"
            for c, start, length, name in rows
        ),
    )
    markers = [n for n in np.argsort(genes.marks, kind="stable") if genes.marks[n] >= 0]
    types = [f"type_{genes.marks[n] + 1}" for n in markers]
    write_table(known, {"type": types, "gene": [names[n] for n in markers]})
