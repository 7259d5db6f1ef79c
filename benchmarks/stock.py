"""The literal transcription, with `expm` per map and scikit-learn's MDS: `stock PIXELS.npz K`."""

import sys
from functools import cache

import numpy as np
from scipy.ndimage import convolve
from scipy.spatial.distance import squareform
from sklearn.metrics.pairwise import cosine_distances

from tests import reference


def main(path: str, k: str) -> None:
    """Loops over entries and pairs are stock calls here too, so as not to flatter the ratio."""
    pixels = dict(np.load(path))
    r, cells = int(pixels["bins"].mean() + 0.5), pixels["cell"].max() + 1
    weights, gaussian = cache(reference.resize_weights), reference.gaussian()
    bands: list[list[np.ndarray]] = [[] for _ in range(26)]
    for chromosome, n in enumerate(pixels["bins"]):
        cell, row, col, count = (
            pixels[name][pixels["chrom"] == chromosome] for name in ("cell", "row", "col", "count")
        )
        maps = np.zeros((cells, n, n))
        maps[cell, row, col] = maps[cell, col, row] = count
        resized = weights(n, r) @ maps @ weights(n, r).T
        imputed = np.array(
            [reference.diffuse(convolve(a, gaussian, mode="nearest")) for a in resized]
        )
        for w, band in enumerate(bands):
            band.append(np.diagonal(imputed, w, 1, 2).copy())
    parts = []
    for band in bands:
        z = np.array([reference.z_score(row) for row in np.hstack(band)])
        d_prime, d = cosine_distances(z), cosine_distances(np.sign(-np.diff(z, append=0)))
        kernel = squareform(squareform(np.exp((d_prime + d) * d_prime * d), checks=False))
        points = reference.nonmetric_mds(kernel, reference.classical_mds(kernel, 30))
        parts.append(reference.pca(points, 5))
    s = reference.l1_of_softmax(np.hstack(parts))
    v = reference.nonmetric_mds(s, reference.classical_mds(s, 5))
    print(reference.clusters(v, int(k)).tolist())


if __name__ == "__main__":
    main(*sys.argv[1:])
