"""Simulated types that differ at one scale alone: the refined method beside simple tools."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import typer
from sklearn.metrics import adjusted_rand_score

from benchmarks import peers
from benchmarks.measure import print_table
from scuddo._maps import Array
from scuddo._settings import parse_settings
from scuddo.clustering.partition import Clusterer
from scuddo.embedding.refined.method import embed_contacts
from scuddo.embedding.refined.refit import improved
from scuddo.simulation.nuclei import Nuclei
from scuddo.simulation.settings import Simulation
from scuddo.stages.cluster import tested_clusters
from scuddo.store.contacts import Contacts

_CELLS, _TYPES = 150, 3
_TOOLS = {
    "baseline": "plain baseline",
    "profile": "distance profile",
    "innerproduct": "InnerProduct",
}


def _binned(nuclei: Nuclei, size: int) -> Contacts:
    cells = [nuclei.binned(n, size) for n in range(_CELLS)]
    lengths, pixels = [cell.lengths for cell in cells], [cell.pixels for cell in cells]
    return Contacts(nuclei.layout.at(size), np.array(lengths), np.concatenate(pixels))


def _refined(contacts: Contacts) -> Array:
    settings = parse_settings({"method": "refined", "threads": 1})
    fused = embed_contacts(contacts, settings)
    start = Clusterer(fused.coordinates.astype(float), _TYPES, settings)(_TYPES).labels
    tested = tested_clusters(fused.features, fused.depth, None, settings)
    return improved(start, tested, fused.features, fused.depth, settings)


def _clusterings(nuclei: Nuclei) -> Iterator[tuple[str, Any]]:
    yield "`refined`", _refined(_binned(nuclei, 10_000))
    for title, size in {"1 Mb": 1_000_000, "100 kb": 100_000}.items():
        contacts = _binned(nuclei, size)
        if title == "1 Mb":
            yield "`refined`, 1 Mb", _refined(contacts)
        maps = np.repeat(np.arange(contacts.lengths.size), contacts.lengths.flat)
        cell, chrom = np.divmod(maps, contacts.lengths.shape[1])
        table: Any = {name: contacts.pixels[name].astype(int) for name in ("row", "col", "count")}
        with TemporaryDirectory() as folder:
            path = Path(folder, "pixels.npz")
            np.savez(path, bins=contacts.layout.bins, cell=cell, chrom=chrom, **table)
            for tool, name in _TOOLS.items():
                points = peers.embedder(tool, str(path))(list(range(_CELLS)), 0)
                yield f"{name}, {title}", peers.clusters(points, _TYPES, 0)


def main(depth: int = 10_000, difference: float = 0.3, seed: int = 0) -> None:
    """Print the table of simulated scales in docs/accuracy.md."""
    kinds, rows = ("near", "far", "decay"), dict[str, list[str]]()
    for differ in kinds:
        given: Any = {"depth": depth, "difference": difference, "differ": differ, "seed": seed}
        nuclei = Nuclei(Simulation(format="pairs", cells=_CELLS, types=_TYPES, **given))
        for name, found in _clusterings(nuclei):
            ari = adjusted_rand_score(nuclei.design.kinds, found)
            rows.setdefault(name, [name]).append(f"{ari:.2f}")
    print_table("ARI on simulated cells, by where the types differ", ["", *kinds], rows.values())


if __name__ == "__main__":
    typer.run(main)
