"""The distance profile, P(s): its features, and how much each of its principal axes weighs."""

import numpy as np

from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array
from scuddo.embedding.linear import unit_rows
from scuddo.embedding.refined.kernels import ChannelKernels
from scuddo.embedding.refined.scales import Scales
from scuddo.embedding.refined.weights import MIN_CELLS, TINY, u_centred

# An axis of the profile gets this share of the tracks' variance along it (benchmarks.left_out).
SHARED = 0.5
# Where near contacts start, where they end, and where mitotic ones end (Nagano et al., 2017).
_CYCLE_DISTANCES = np.array([25_000, 2_000_000, 12_000_000])


def profile_features(profile: Array) -> Array:
    """Centred features (cells, steps) of each cell's contacts by step of distance.

    The first is the log of the share of contacts off the diagonal. The others are the square roots
    of each step's share of those contacts.
    """
    off_diagonal, total = profile[:, 1:].sum(axis=1, dtype=float), profile.sum(axis=1, dtype=float)
    share = np.log((off_diagonal / total.clip(TINY)).clip(1e-3))
    rows = np.column_stack([share, unit_rows(np.sqrt(profile[:, 1:], dtype=float))])
    rows -= rows[off_diagonal > 0].sum(axis=0) / max((off_diagonal > 0).sum(), 1)
    rows[off_diagonal == 0] = 0
    return rows


def cycle_shares(profile: Array, scales: Scales) -> Array:
    """Each cell's shares (cells, 2) of contacts at near and at mitotic distances.

    `profile` (cells, steps) has its contacts by step of distance. The diagonal is left out, and a
    step that spans one of the limits is divided in proportion to log distance.
    """
    counts, edges = profile[:, 1:], np.log(np.array(scales.steps[1:]) * scales.layout.resolution)
    below = ((np.log(_CYCLE_DISTANCES)[:, None] - edges[:-1]) / np.diff(edges)).clip(0, 1)
    total = (counts @ (1 - below[0])).clip(TINY)
    shares: Array = counts @ np.diff(below, axis=0).T / total[:, None]
    return shares


def profile_metric(
    profile: Array, kernels: ChannelKernels, weights: Array, off_diagonal: Array
) -> Array:
    """The matrix (steps, axes) that projects profile features on their weighted principal axes.

    `profile` is (cells, folds, steps). Each axis gets a share of the variance that the tracks have
    along it, because it measures the same thing with less noise. It also gets enough to stand above
    the tracks' noise, in case only the profile distinguishes the cells. The cell cycle, which moves
    the profile within every type, therefore cannot outweigh types that the tracks show clearly.

    The share of contacts on the diagonal depends on the library as much as on the cell. It gets
    only the variance that the `off_diagonal` (channels,) channels confirm.
    """
    if len(profile) < MIN_CELLS:
        return np.diag(np.arange(profile.shape[2]) > 0).astype(float)
    whole = profile_features(profile.sum(axis=1))
    scores, sizes, axes = np.linalg.svd(whole * (np.arange(whole.shape[1]) > 0), False)
    kept = sizes > max(1e-4 * sizes.max(), 1e-6)
    scores, sizes, axes = scores[:, kept], sizes[kept], axes[kept].T
    first_half, second_half = (
        profile_features(profile[:, half::2].sum(axis=1)) @ axes for half in (0, 1)
    )
    reliability = (
        4
        * (first_half * second_half).sum(axis=0)
        / np.square(first_half + second_half).sum(axis=0).clip(TINY)
    )
    diagonal = np.eye(len(axes))[0] - (axes / sizes)[:, :3] @ (whole[:, 0] @ scores[:, :3])
    diagonal /= max(np.linalg.norm(whole @ diagonal), 1e-6)

    forms = kernels.quadratic_forms(np.column_stack([scores, whole @ diagonal]), range(FOLDS))
    noise = _noise_edge(kernels, weights)
    above_noise = noise * reliability.clip(0, 1) * np.square(sizes / sizes.max(initial=0))
    metric = axes * np.sqrt(SHARED * (weights @ forms[:, :-1]).clip(0) + above_noise) / sizes
    confirmed = max((weights * off_diagonal) @ forms[:, -1] - noise, 0)
    return np.column_stack([metric, diagonal * np.sqrt(confirmed)])


def _noise_edge(kernels: ChannelKernels, weights: Array) -> float:
    """The highest eigenvalue that the tracks' noise alone would give.

    The eigenvalues of noise are symmetric about zero, and grow with the square root of
    the number of cells.
    """
    sample = u_centred(np.einsum("c,cfij->ij", weights.astype(np.float32), kernels.sample))
    lowest = min(float(np.linalg.eigvalsh(sample)[0]), -1e-6)
    return -lowest * float(np.sqrt(kernels.cells / len(sample)))
