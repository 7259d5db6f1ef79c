"""Other tools at their default settings, followed by k-means. Needs nothing from scuddo.

peers.py h5ad PIXELS.npz OUT.h5ad       a cells-by-pixels matrix, for SnapATAC2
peers.py timed CELLS K                  SnapATAC2 from that file, or a .scool, to printed clusters
peers.py cluster TOOL                   for each line [PIXELS.npz, K, JOBS] of JSON, the clusters
"""

import json
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.cluster import KMeans

_STRATA = 10


def matrix_of(pixels: Any, values: Any) -> Any:
    """Cells by the pixels that any cell has."""
    import pandas as pd

    chrom, row, col = (np.asarray(pixels[name], np.int64) for name in ("chrom", "row", "col"))
    columns = pd.factorize(chrom << 32 | row << 16 | col, sort=True)[0]
    return sparse.csr_matrix((np.asarray(values, np.float32), (pixels["cell"], columns)))


def spectral(cells: Any, seed: int) -> Any:
    import snapatac2

    return snapatac2.tl.spectral(cells, features=None, random_state=seed, inplace=False)[1]


def products(matrix: Any) -> Any:
    """Dot products of the cells."""
    if matrix.nnz < 0.03 * np.prod(matrix.shape):
        return (matrix @ matrix.T).toarray().astype(float)
    blocks, step = matrix.tocsc(), 8192
    dense = (blocks[:, n : n + step].toarray() for n in range(0, matrix.shape[1], step))
    return sum((each @ each.T).astype(float) for each in dense)


def components(kernel: Any, count: int) -> Any:
    """Principal components, exactly, from dot products."""
    from sklearn.decomposition import KernelPCA

    model = KernelPCA(min(count, len(kernel) - 1), kernel="precomputed", eigen_solver="dense")
    return model.fit_transform(kernel)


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


def distance_profile(pixels: Any) -> Any:
    """The root of each cell's share of contacts in each half octave of distance, and no more."""
    band = (2 * np.log2(np.maximum(pixels["col"] - pixels["row"], 0.5)) + 2).astype(int)
    counts = sparse.coo_matrix((pixels["count"].astype(float), (pixels["cell"], band))).toarray()
    return np.sqrt(counts / counts.sum(axis=1, keepdims=True))


def band_norm(pixels: Any, rows: list[int]) -> Any:
    import bandnorm_rs
    import pandas as pd

    table = pd.DataFrame(pixels)[np.isin(pixels["cell"], rows)].astype(int)
    table["cell"] = np.searchsorted(rows, table.cell)
    normalised = bandnorm_rs.bandnorm(table.rename(columns={"row": "binA", "col": "binB"}))
    return components(products(matrix_of(table, normalised["BandNorm"])), 50)


def embedder(tool: str, path: str) -> Callable[[list[int], int], Any]:
    """A function of rows and a seed. What does not depend on the other cells is done once."""
    pixels = dict(np.load(path))
    bins = pixels.pop("bins")
    if tool == "snapatac2":
        import anndata

        matrix = matrix_of(pixels, pixels["count"])
        return lambda rows, seed: spectral(
            anndata.AnnData(matrix[rows][:, matrix[rows].getnnz(axis=0) > 0]), seed
        )
    if tool == "bandnorm":
        return lambda rows, _: band_norm(pixels, rows)
    if tool == "profile":
        profiles = distance_profile(pixels)
        return lambda rows, _: profiles[rows]
    if tool == "innerproduct":
        # Components of this kernel are classical MDS.
        kernel = -(inner_product(pixels, bins) ** 2) / 2
        return lambda rows, _: components(kernel[np.ix_(rows, rows)], 2)
    from sklearn.preprocessing import normalize, scale

    kernel = products(normalize(matrix_of(pixels, np.log1p(pixels["count"]))))
    return lambda rows, _: scale(components(kernel[np.ix_(rows, rows)], 5))


def clusters(points: Any, k: int, seed: int) -> list[int]:
    found: list[int] = KMeans(k, n_init=10, random_state=seed).fit_predict(points).tolist()
    return found


def _scool(path: str) -> Any:
    """Cells by pixels, by the shortest way. SnapATAC2 does not read coolers."""
    import h5py

    with h5py.File(path) as file:
        names = {"row": "bin1_id", "col": "bin2_id", "count": "count"}
        cells = [each["pixels"] for each in file["cells"].values()]
        parts = {name: [each[key][:] for each in cells] for name, key in names.items()}
    cell = np.repeat(np.arange(len(cells)), [len(each) for each in parts["row"]])
    pixels = {name: np.concatenate(own) for name, own in parts.items()}
    return matrix_of(pixels | {"cell": cell, "chrom": 0 * cell}, pixels["count"])


def main(task: str, path: str, last: str = "") -> None:
    if task == "timed":
        import anndata

        cells = anndata.read_h5ad(path) if path.endswith("h5ad") else anndata.AnnData(_scool(path))
        print(clusters(spectral(cells, 0), int(last), 0))
    elif task == "h5ad":
        import anndata

        pixels = np.load(path)
        anndata.AnnData(matrix_of(pixels, pixels["count"])).write_h5ad(last)
    else:
        for line in sys.stdin:
            file, k, jobs = json.loads(line)
            embed = embedder(path, file)
            print(json.dumps([clusters(embed(*job), k, job[1]) for job in jobs]), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
