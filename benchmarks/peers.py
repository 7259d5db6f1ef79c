"""Other tools at their default settings, followed by k-means. Needs nothing from scuddo.

peers.py h5ad PIXELS.npz OUT.h5ad       a cells-by-pixels matrix, for SnapATAC2
peers.py timed CELLS.h5ad K             SnapATAC2 from that file to printed clusters
peers.py TOOL PIXELS.npz K < JOBS.json  clusters for each [rows, seed], as JSON
"""

import json
import sys
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.cluster import KMeans


def matrix_of(pixels: Any, values: Any) -> Any:
    """Cells by the pixels that any cell has."""
    keys = pixels["chrom"] << 32 | pixels["row"].astype(np.int64) << 16 | pixels["col"]
    return sparse.csr_matrix((values, (pixels["cell"], np.unique(keys, return_inverse=True)[1])))


def spectral(cells: Any, seed: int) -> Any:
    import snapatac2

    return snapatac2.tl.spectral(cells, features=None, random_state=seed, inplace=False)[1]


def components(matrix: Any, count: int, seed: int) -> Any:
    from sklearn.decomposition import PCA

    return PCA(count, svd_solver="arpack", random_state=seed).fit_transform(matrix)


def embed(tool: str, pixels: dict[str, Any], seed: int) -> Any:
    if tool == "snapatac2":
        import anndata

        return spectral(anndata.AnnData(matrix_of(pixels, pixels["count"])), seed)
    if tool == "bandnorm":
        import bandnorm_rs
        import pandas as pd

        names = {"row": "binA", "col": "binB"}
        table = pd.DataFrame(pixels).rename(columns=names).astype({"binA": int, "binB": int})
        return components(matrix_of(pixels, bandnorm_rs.bandnorm(table)["BandNorm"]), 50, seed)
    from sklearn.preprocessing import normalize

    return components(normalize(matrix_of(pixels, np.log1p(pixels["count"]))), 5, seed)


def clusters(points: Any, k: int, seed: int) -> list[int]:
    found: list[int] = KMeans(k, n_init=10, random_state=seed).fit_predict(points).tolist()
    return found


def main(task: str, path: str, last: str) -> None:
    if task == "timed":
        import anndata

        print(clusters(spectral(anndata.read_h5ad(path), 0), int(last), 0))
        return
    pixels = {name: array for name, array in np.load(path).items() if name != "bins"}
    if task == "h5ad":
        import anndata

        anndata.AnnData(matrix_of(pixels, pixels["count"])).write_h5ad(last)
        return
    results = []
    for rows, seed in json.load(sys.stdin):
        kept = np.isin(pixels["cell"], rows)
        own = {name: array[kept] for name, array in pixels.items()}
        own["cell"] = np.searchsorted(rows, own["cell"])
        results.append(clusters(embed(task, own, seed), int(last), seed))
    print(json.dumps(results))


if __name__ == "__main__":
    main(*sys.argv[1:])
