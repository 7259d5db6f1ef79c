"""The refined method's free constants, chosen with one study left out and scored on that study."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from sklearn.metrics import adjusted_rand_score

from benchmarks.datasets import DATA, MEGABASE, PAIRS, THINNED, DataSet, data_set
from benchmarks.measure import print_table
from scuddo._compute.parallel import single_threaded
from scuddo._maps import PIXEL, Array, Layout
from scuddo._settings import parse_settings
from scuddo.clustering.partition import Clusterer
from scuddo.embedding.refined import refit, weights
from scuddo.embedding.refined.method import Kernel
from scuddo.embedding.refined.scales import choose_scales
from scuddo.embedding.refined.tracks import describe
from scuddo.stages.cluster import tested_clusters

# Sets on which every choice scores alike are left out. Each study counts once.
_STUDIES = {
    "Zhou": ["zhou2024_chr1"],
    "Nagano": ["nagano2017"],
    "Li": ["li2019"],
    "Lee": ["lee2019_1000", "lee2019_500"],
    "Ramani": ["ramani2017"],
}
_SHARED, _REFITS = (0.25, 0.5, 1.0), list(product((1, 2, 3), (0.0, 1.0, 4.0), (2, 3, 100)))
_GRID = [(shared, *rest) for shared in _SHARED for rest in _REFITS]
_SETTINGS = parse_settings({"method": "refined", "threads": 1})


def _scores(cells: DataSet, subsets: list[list[int]], work: Path) -> Iterator[list[float]]:
    """For each subset of the cells, the ARI at each point of the grid."""
    unit = 10_000 if cells.name in PAIRS else MEGABASE
    table = dict(np.load(cells.pixels(work, unit)))
    bins, count = table["bins"].tolist(), len(cells.rows)
    layout = Layout(tuple(map(str, range(len(bins)))), tuple(b * unit for b in bins), unit)
    pixels = np.empty(len(table["cell"]), PIXEL)
    for name in ("row", "col", "count"):
        pixels[name] = table[name]
    maps = table["cell"] * len(bins) + table["chrom"]
    lengths = np.bincount(maps, minlength=count * len(bins)).reshape(count, -1)
    apart = table["row"] * unit // MEGABASE != table["col"] * unit // MEGABASE
    depth = np.bincount(table["cell"], table["count"] * apart, count)
    scales = choose_scales(layout, count, len(pixels), _SETTINGS)
    described = describe(lengths, pixels, scales, _SETTINGS)
    for rows in subsets:
        found, own = [], {name: part[rows] for name, part in described.items()}
        for weights.SHARED in _SHARED:
            kernel = Kernel(own, scales, depth[rows], len(rows))
            points, features = kernel.embedding(_SETTINGS).astype(float), kernel.features()
            start = Clusterer(points, cells.k, _SETTINGS)(cells.k).labels
            tested = tested_clusters(features, depth[rows], None, _SETTINGS)
            for refit.DECAY_AXES, refit.SUPPORT, refit.CLEAR in _REFITS:
                labels = refit.improved(start, tested, features, depth[rows], _SETTINGS)
                found.append(adjusted_rand_score(np.array(cells.labels)[rows], labels))
        yield found


def _mean(name: str, data: Path, work: Path) -> Array:
    if name in THINNED:
        lee = data_set(data, "lee2019")
        every = [list(range(len(lee.rows)))]
        runs = [run for n in range(3) for run in _scores(lee.thinned(name, n, work), every, work)]
    else:
        cells = data_set(data, name)
        draws = 3 if name == "ramani2017" else 10
        runs = list(_scores(cells, [cells.subsample(n) for n in range(draws)], work))
    mean: Array = np.mean(runs, axis=0)
    return mean


def main(
    data: Annotated[Path, typer.Option(help="Folder of the labelled sets.")] = DATA,
    work: Annotated[Path, typer.Option(help="Scratch folder.")] = Path("work/bench"),
) -> None:
    """Print the table of left-out scores in docs/accuracy.md."""
    work.mkdir(parents=True, exist_ok=True)
    with single_threaded():
        ari = {n: _mean(n, data, work.resolve()) for names in _STUDIES.values() for n in names}
    np.savez(work / "left_out.npz", allow_pickle=False, grid=_GRID, **ari)
    means = {study: np.mean([ari[n] for n in names], 0) for study, names in _STUDIES.items()}
    rows = []
    for study, names in _STUDIES.items():
        best = int(np.argmax(sum(own for other, own in means.items() if other != study)))
        for name in names:
            reach = f"{ari[name].min():.2f} to {ari[name].max():.2f}"
            rows.append([f"`{name}`", str(_GRID[best]), f"{ari[name][best]:.2f}", reach])
    header = ["set", "chosen without its study", "ARI", "over the grid"]
    chosen = _GRID[int(np.argmax(sum(means.values())))]
    print_table(f"(SHARED, DECAY_AXES, SUPPORT, CLEAR); all studies choose {chosen}", header, rows)


if __name__ == "__main__":
    typer.run(main)
