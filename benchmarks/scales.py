"""Simulated types that differ at one scale alone, at several sizes: `auto` beside fixed bins."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer
from scipy import sparse
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score
from sklearn.preprocessing import normalize, scale

from benchmarks import in_memory, peers
from benchmarks.measure import print_table
from scuddo._genome.maps import Array
from scuddo.embedding.refined.method import embed_contacts
from scuddo.simulation.nuclei import Nuclei
from scuddo.simulation.settings import Simulation
from scuddo.store.contacts import Contacts

_TYPES, _STORED = 4, 10_000
# A third of the mouse genome, as densely covered as all of it is by 2,000 pairs.
_CELLS: dict[str, Any] = {"chromosomes": "12,13,14,15,16,17,18,19", "depth": 600, "types": _TYPES}
# Each puts the best score on 4,000 cells between 0.3 and 0.9. Few contacts are far ones, so at
# that depth no difference in them would do.
_DIFFERENCES: dict[str, dict[str, Any]] = {
    "near": {"difference": 0.7},
    "far": {"difference": 0.5, "depth": 2200},
    "decay": {"difference": 0.1},
    "domains": {"difference": 0.45},
    "loops": {"difference": 0.12},
}
_SIZES = {"100kb": 100_000, "1Mb": 1_000_000}


def _table(nuclei: Nuclei) -> dict[str, Array]:
    """The contacts within chromosomes, in the stored bins."""
    cells = [nuclei.cell(n) for n in range(nuclei.wanted.cells)]
    ends = (nuclei.locate(np.concatenate(each)) for each in zip(*cells, strict=True))
    (chrom, first), (other, second) = ends
    cell = np.repeat(np.arange(len(cells)), [len(first) for first, _ in cells])
    table = {"cell": cell, "chrom": chrom, "row": first // _STORED, "col": second // _STORED}
    return {name: each[chrom == other] for name, each in (table | {"count": 1 + 0 * cell}).items()}


def _baseline(contacts: Contacts) -> Array:
    """The plain baseline of `peers`, without a matrix of cells by cells."""
    maps = np.repeat(np.arange(contacts.lengths.size), contacts.lengths.flat)
    cell, chrom = np.divmod(maps, contacts.lengths.shape[1])
    table = {"cell": cell, "chrom": chrom} | {end: contacts.pixels[end] for end in ("row", "col")}
    rows = normalize(sparse.csr_array(peers.matrix_of(table, np.log1p(contacts.pixels["count"]))))
    return np.array(
        peers.clusters(scale(PCA(5, tol=1e-3, random_state=0).fit_transform(rows)), _TYPES, 0)
    )


def _clusterings(nuclei: Nuclei) -> Iterator[tuple[str, Array]]:
    table = _table(nuclei)
    for resolution, size in ({"auto": _STORED} | _SIZES).items():
        contacts = in_memory.contacts_of(table, nuclei.layout.at(size), size // _STORED)
        settings = in_memory.refined_settings(resolution=resolution)
        yield resolution, in_memory.clusters(embed_contacts(contacts, settings), _TYPES, settings)
        if resolution != "auto":
            yield f"baseline, {resolution}", _baseline(contacts)


def _scores(differ: str, cells: int, seed: int, work: Path) -> dict[str, float]:
    """They are kept in `work`, so that a run that was stopped goes on."""
    path = work / f"{differ}_{cells}_{seed}.json"
    if not path.exists():
        given: Any = _CELLS | _DIFFERENCES[differ] | {"differ": differ, "seed": seed}
        nuclei = Nuclei(Simulation(format="pairs", cells=cells, **given))
        truth = nuclei.design.kinds
        found = {name: adjusted_rand_score(truth, each) for name, each in _clusterings(nuclei)}
        path.write_text(json.dumps(found))
    scores: dict[str, float] = json.loads(path.read_text())
    return scores


def main(
    differ: Annotated[list[str] | None, typer.Argument(help="Only these rows.")] = None,
    cells: str = "500,4000,20000",
    seeds: int = 3,
    work: Annotated[Path, typer.Option(help="Empty it after a change.")] = Path("work/scales"),
) -> None:
    """Print the table of simulated types in docs/accuracy.md."""
    work.mkdir(parents=True, exist_ok=True)
    rows = []
    for kind in differ or _DIFFERENCES:
        for count in map(int, cells.split(",")):
            each = [_scores(kind, count, seed, work) for seed in range(1, seeds + 1)]
            means = (np.mean([scores[name] for scores in each]) for name in each[0])
            rows.append([kind, f"{count:,}", *(f"{mean:.2f}" for mean in means)])
    print_table(f"Mean ARI over {seeds} seeds", ["types differ in", "cells", *each[0]], rows)


if __name__ == "__main__":
    typer.run(main)
