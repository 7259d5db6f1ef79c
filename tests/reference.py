"""The paper's equations, transcribed literally with plain loops and stock calls.

Slow on purpose, and independent of the package. The fast steps are held to it, and the
benchmarks time it.
"""

import math

import numpy as np
from scipy.linalg import eigh, expm
from scipy.spatial.distance import cdist, pdist, squareform
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA
from sklearn.isotonic import IsotonicRegression
from sklearn.manifold import smacof


def keys(x):
    x = abs(x)
    if x <= 1:
        return 1.5 * x**3 - 2.5 * x**2 + 1
    return -0.5 * x**3 + 2.5 * x**2 - 4 * x + 2 if x < 2 else 0.0


def resize_weights(n, r):
    """Row i holds the weights of output i over the n inputs, as in MATLAB's imresize."""
    weights = np.zeros((r, n))
    width = max(1, n / r)
    for i in range(r):
        centre = (i + 0.5) * n / r - 0.5
        for j in range(math.floor(centre - 2 * width), math.ceil(centre + 2 * width) + 1):
            inside = j
            while not 0 <= inside < n:
                inside = -inside - 1 if inside < 0 else 2 * n - 1 - inside
            weights[i, inside] += keys((centre - j) / width)
        weights[i] /= weights[i].sum()
    return weights


def resize(a, r):
    weights = resize_weights(len(a), r)
    return weights @ a @ weights.T


def gaussian(sigma=0.5, size=9):
    kernel = np.zeros((size, size))
    for chi in range(size):
        for omega in range(size):
            squared = (chi - size // 2) ** 2 + (omega - size // 2) ** 2
            kernel[chi, omega] = math.exp(-squared / (2 * sigma**2))
    return kernel / kernel.sum()


def smooth(a, sigma=0.5, size=9):
    """Equation 1."""
    kernel, padded = gaussian(sigma, size), np.pad(a, size // 2, mode="edge")
    out = np.zeros_like(a)
    for chi in range(size):
        for omega in range(size):
            out += kernel[chi, omega] * padded[chi : chi + len(a), omega : omega + len(a)]
    return out


def diffuse(a):
    """Equation 2."""
    return expm(-a / a.sum()) if a.any() else np.eye(len(a))


def impute(a, r, sigma=0.5, size=9):
    return diffuse(smooth(resize(a, r), sigma, size))


def z_score(e):
    """Equation 5."""
    return (e - e.mean()) / e.std(ddof=1) if np.ptp(e) else np.zeros_like(e)


def signed_difference(z):
    """Equation 6."""
    return np.sign([z[alpha] - z[alpha + 1] for alpha in range(len(z) - 1)] + [z[-1]])


def cosine_distance(x, y):
    """Equations 7 and 8."""
    lengths = np.linalg.norm(x) * np.linalg.norm(y)
    return 1 - x @ y / lengths if lengths else 1.0


def kernel(e):
    """Equation 9, from one diagonal's vectors (cells, features), with zeros on its diagonal."""
    z = [z_score(row) for row in e]
    f = [signed_difference(row) for row in z]
    k = np.zeros((len(e), len(e)))
    for i in range(len(e)):
        for j in range(i):
            d_prime, d = cosine_distance(z[i], z[j]), cosine_distance(f[i], f[j])
            k[i, j] = k[j, i] = math.exp((d_prime + d) * d_prime * d)
    return k


def classical_mds(k, dimensions):
    centring = np.eye(len(k)) - 1 / len(k)
    values, vectors = eigh(-0.5 * centring @ k**2 @ centring)
    return (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1][:, :dimensions]


def nonmetric_mds(k, start):
    """scikit-learn's, scaled to the root mean square of `k`."""
    points = smacof(k, metric=False, init=start, n_init=1)[0]
    return points * np.sqrt(np.sum(squareform(k) ** 2) / np.sum(pdist(points) ** 2))


def stress(k, points):
    """Kruskal's stress-1."""
    d = pdist(points)
    fitted = IsotonicRegression().fit_transform(squareform(k, checks=False), d)
    return math.sqrt(np.sum((d - fitted) ** 2) / np.sum(d**2))


def pca(points, q):
    u = PCA(q, svd_solver="full").fit_transform(points)
    return u * np.where((u**3).sum(axis=0) > 0, -1, 1)


def l1_of_softmax(r):
    """Equation 10."""
    powers = np.exp(r - r.max(axis=0))
    shares = powers / powers.sum(axis=0)
    return cdist(shares, shares, "cityblock")


def graph(v, neighbours):
    z = cdist(v, v)
    weights = np.zeros_like(z)
    for i in range(len(v)):
        for j in np.argsort(z[i])[1 : neighbours + 1]:
            weights[i, j] = weights[j, i] = math.exp(-(z[i, j] ** 2))
    return weights


def shi_malik(weights, count):
    degrees = np.diag(weights.sum(axis=1))
    return eigh(degrees - weights, degrees, subset_by_index=[0, count - 1])


def clusters(v, k):
    c = shi_malik(graph(v, math.ceil(math.log(len(v)))), k)[1]
    return KMeans(k, n_init=10, random_state=0).fit_predict(c)
