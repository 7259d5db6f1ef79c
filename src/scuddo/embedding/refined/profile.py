"""The distance profile, P(s): its features, and how much each of its principal axes weighs."""

import numpy as np

from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array
from scuddo.embedding.linear import unit_rows
from scuddo.embedding.refined.kernels import ChannelKernels
from scuddo.embedding.refined.weights import FEWEST, TINY, u_centred

# How much of the tracks' variance along an axis of the profile that axis gets.
SHARED = 0.5


def profile_features(profile: Array) -> Array:
    """A centred row (cells, steps) for each row of contacts by step of distance.

    It has the log of the share of contacts that are off the diagonal, and then the square root of
    each step's share of those.
    """
    away, every = profile[:, 1:].sum(axis=1, dtype=float), profile.sum(axis=1, dtype=float)
    share = np.log((away / every.clip(TINY)).clip(1e-3))
    rows = np.column_stack([share, unit_rows(np.sqrt(profile[:, 1:], dtype=float))])
    rows -= rows[away > 0].sum(axis=0) / max((away > 0).sum(), 1)
    rows[away == 0] = 0
    return rows


def profile_metric(profile: Array, kernels: ChannelKernels, weights: Array, away: Array) -> Array:
    """Weighted axes (steps, axes) of the features of `profile` (cells, folds, steps).

    A principal axis gets a share of the variance that the tracks have along it, as it measures the
    same thing with less noise. It gets enough on top to stand clear of their noise, in case it
    alone tells the cells apart. So the cell cycle, which moves the profile within every type,
    cannot outweigh types that the tracks show clearly.

    The diagonal's share follows the library as much as the cell. It gets only what the channels
    that are `away` (channels,) from the diagonal confirm.
    """
    if len(profile) < FEWEST:
        return np.diag(np.arange(profile.shape[2]) > 0).astype(float)
    whole = profile_features(profile.sum(axis=1))
    scores, sizes, axes = np.linalg.svd(whole * (np.arange(whole.shape[1]) > 0), False)
    kept = sizes > max(1e-4 * sizes.max(), 1e-6)
    scores, sizes, axes = scores[:, kept], sizes[kept], axes[kept].T
    one, two = (profile_features(profile[:, half::2].sum(axis=1)) @ axes for half in (0, 1))
    reliability = 4 * (one * two).sum(axis=0) / np.square(one + two).sum(axis=0).clip(TINY)
    diagonal = np.eye(len(axes))[0] - (axes / sizes)[:, :3] @ (whole[:, 0] @ scores[:, :3])
    diagonal /= max(np.linalg.norm(whole @ diagonal), 1e-6)

    forms = kernels.quadratic_forms(np.column_stack([scores, whole @ diagonal]), range(FOLDS))
    noise = _noise_edge(kernels, weights)
    alone = noise * reliability.clip(0, 1) * np.square(sizes / sizes.max(initial=0))
    metric = axes * np.sqrt(SHARED * (weights @ forms[:, :-1]).clip(0) + alone) / sizes
    confirmed = max((weights * away) @ forms[:, -1] - noise, 0)
    return np.column_stack([metric, diagonal * np.sqrt(confirmed)])


def _noise_edge(kernels: ChannelKernels, weights: Array) -> float:
    """The highest eigenvalue that the tracks' noise alone would give.

    Its eigenvalues are symmetric about zero, and grow with the root of the number of cells.
    """
    sample = u_centred(np.einsum("c,cfij->ij", weights.astype(np.float32), kernels.sample))
    lowest = min(float(np.linalg.eigvalsh(sample)[0]), -1e-6)
    return -lowest * float(np.sqrt(kernels.cells / len(sample)))
