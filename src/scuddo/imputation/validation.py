"""How well imputation predicts contacts that it never saw, by count splitting."""

import numpy as np

from scuddo._genome.maps import Array
from scuddo.imputation.band import PixelBand

HELD_OUT_SHARE = 0.2
# The diagonals that are scored are 1 to this.
LAST_DIAGONAL = 20


def split_counts(pixels: Array, share: float, rng: np.random.Generator) -> tuple[Array, Array]:
    """A map as two: without a random `share` of its contacts, and those contacts.

    A value that is not whole counts as the next whole number of equal contacts.
    """
    contacts = np.ceil(pixels["count"]).astype(np.int64)
    drawn = rng.binomial(contacts, share)
    rest, held_out = pixels.copy(), pixels.copy()
    shares = pixels["count"] / contacts.clip(1)
    rest["count"], held_out["count"] = (contacts - drawn) * shares, drawn * shares
    return rest[drawn < contacts], held_out[drawn > 0]


def diagonal_correlations(predicted: Array, held_out: Array, band: PixelBand) -> Array:
    """Pearson's r of two maps (pixels of `band`,) along diagonals 1, 2 and so on: (width - 1,).

    It is NaN where the held-out diagonal is flat, and else 0 where the predicted one is.
    """
    inside = np.arange(band.width) < np.diff(band.starts)[:, None]
    centred = []
    for values in (predicted, held_out):
        square = np.zeros(inside.shape)
        square[inside] = values
        centred.append(((square - square.sum(axis=0) / inside.sum(axis=0).clip(1)) * inside)[:, 1:])
    x, y = centred
    xx, xy, yy = (np.einsum("id,id->d", *pair) for pair in ((x, x), (x, y), (y, y)))
    r = np.divide(xy, np.sqrt(xx * yy), out=np.zeros(len(xy)), where=xx * yy > 0)
    return np.where(yy > 0, r, np.nan)
