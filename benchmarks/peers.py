"""Other tools at their default settings, followed by k-means. Needs nothing from scuddo.

peers.py h5ad PIXELS.npz OUT.h5ad       a cells-by-pixels matrix, for SnapATAC2
peers.py timed CELLS.h5ad K             SnapATAC2 from that file to printed clusters
peers.py cluster TOOL                   for each line [PIXELS.npz, K, JOBS] of JSON, the clusters
"""

import json
import sys
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.cluster import KMeans

_STRATA = 10


def matrix_of(pixels: Any, values: Any) -> Any:
    """Cells by the pixels that any cell has."""
    import pandas as pd

    keys = pixels["chrom"].astype(np.int64) << 32 | pixels["row"].astype(np.int64) << 16
    columns = pd.factorize(keys | pixels["col"], sort=True)[0]
    return sparse.csr_matrix((np.asarray(values, np.float32), (pixels["cell"], columns)))


def spectral(cells: Any, seed: int) -> Any:
    import snapatac2

    return snapatac2.tl.spectral(cells, features=None, random_state=seed, inplace=False)[1]


def components(matrix: Any, count: int) -> Any:
    """Principal components, exactly, through the products of the cells."""
    from sklearn.decomposition import KernelPCA

    model = KernelPCA(min(count, matrix.shape[0] - 1), kernel="precomputed", eigen_solver="dense")
    blocks, step = matrix.tocsc(), 8192
    if matrix.nnz < 0.03 * np.prod(matrix.shape):
        return model.fit_transform((matrix @ matrix.T).toarray().astype(float))
    dense = (blocks[:, n : n + step].toarray() for n in range(0, matrix.shape[1], step))
    return model.fit_transform(sum((each @ each.T).astype(float) for each in dense))


def inner_product(pixels: Any, bins: Any) -> Any:
    """InnerProduct of scHiCTools (Li et al. 2021): distances between cells, (cells, cells).

    Each of a chromosome's first strata is z-scored within the cell. Two cells' similarity is the
    mean product of these scores, and their distance is the median over chromosomes.
    """
    cells, distances = pixels["cell"].max() + 1, []
    stratum = pixels["col"] - pixels["row"]
    near = {name: array[stratum < _STRATA] for name, array in pixels.items()}
    for chromosome, n in enumerate(bins):
        cell, row, col, count = (
            near[name][near["chrom"] == chromosome] for name in ("cell", "row", "col", "count")
        )
        strata = np.zeros((_STRATA, cells, n))
        strata[col - row, cell, row] = count
        scores = []
        for offset in range(min(_STRATA, n)):
            own = strata[offset, :, : n - offset]
            spread = own.std(axis=1, keepdims=True)
            scores.append((own - own.mean(axis=1, keepdims=True)) / np.where(spread, spread, 1))
        joined = np.hstack(scores)
        distances.append(np.sqrt(2 - 2 * np.minimum(joined @ joined.T / joined.shape[1], 1)))
    return np.median(distances, axis=0) * (1 - np.eye(cells))


def classical_mds(distances: Any, axes: int) -> Any:
    from sklearn.decomposition import KernelPCA

    model = KernelPCA(axes, kernel="precomputed", eigen_solver="dense")
    return model.fit_transform(-(distances**2) / 2)


def distance_profile(pixels: Any) -> Any:
    """The root of each cell's share of contacts in each half octave of distance, and no more."""
    band = (2 * np.log2(np.maximum(pixels["col"] - pixels["row"], 0.5)) + 2).astype(int)
    counts = sparse.coo_matrix((pixels["count"].astype(float), (pixels["cell"], band))).toarray()
    return np.sqrt(counts / counts.sum(axis=1, keepdims=True))


def embed(tool: str, pixels: dict[str, Any], seed: int) -> Any:
    if tool == "snapatac2":
        import anndata

        return spectral(anndata.AnnData(matrix_of(pixels, pixels["count"])), seed)
    if tool == "bandnorm":
        import bandnorm_rs
        import pandas as pd

        names = {"row": "binA", "col": "binB"}
        table = pd.DataFrame(pixels).rename(columns=names).astype({"binA": int, "binB": int})
        return components(matrix_of(pixels, bandnorm_rs.bandnorm(table)["BandNorm"]), 50)
    if tool == "profile":
        return distance_profile(pixels)
    from sklearn.preprocessing import normalize

    points = components(normalize(matrix_of(pixels, np.log1p(pixels["count"]))), 5)
    return points / points.std(axis=0)


def clusters(points: Any, k: int, seed: int) -> list[int]:
    found: list[int] = KMeans(k, n_init=10, random_state=seed).fit_predict(points).tolist()
    return found


def cluster_each(tool: str, path: str, k: int, jobs: list[Any]) -> list[list[int]]:
    """The clusters of each job's rows, by its seed."""
    pixels = dict(np.load(path))
    bins = pixels.pop("bins")
    if tool == "innerproduct":
        # The distance of two cells does not depend on the others.
        between = inner_product(pixels, bins)
        return [clusters(classical_mds(between[np.ix_(r, r)], 2), k, seed) for r, seed in jobs]
    results = []
    for rows, seed in jobs:
        kept = np.isin(pixels["cell"], rows)
        own = {name: array[kept] for name, array in pixels.items()}
        own["cell"] = np.searchsorted(rows, own["cell"])
        results.append(clusters(embed(tool, own, seed), k, seed))
    return results


def main(task: str, path: str, last: str = "") -> None:
    if task == "timed":
        import anndata

        print(clusters(spectral(anndata.read_h5ad(path), 0), int(last), 0))
    elif task == "h5ad":
        import anndata

        pixels = np.load(path)
        anndata.AnnData(matrix_of(pixels, pixels["count"])).write_h5ad(last)
    else:
        for line in sys.stdin:
            print(json.dumps(cluster_each(path, *json.loads(line))), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
