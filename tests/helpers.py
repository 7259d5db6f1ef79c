"""Small builders that several tests share."""

import numpy as np

from scuddo._genome.maps import Layout
from scuddo.store.contacts import Contacts, aggregate


def as_maps(stack):
    """The sparse form of symmetric maps (cells, bins, bins)."""
    layout = Layout(("chr1",), (len(stack[0]),), 1)
    cells = []
    for dense in stack:
        rows, cols = np.nonzero(np.triu(dense))
        cells.append(aggregate(layout, np.zeros_like(rows), rows, cols, dense[rows, cols]))
    lengths = np.array([cell.lengths for cell in cells])
    pixels = np.concatenate([cell.pixels for cell in cells])
    return Contacts(layout, lengths, pixels).maps(0)


def random_map(rng, bins, contacts):
    """A symmetric map with distance decay and about this many contacts."""
    along = np.arange(bins)
    rate = np.triu(1 / (1 + np.abs(along[:, None] - along)))
    upper = rng.poisson(rate * contacts / rate.sum()).astype(float)
    return upper + np.triu(upper, 1).T


def blobs(sizes, spread=1.0, dimensions=5, seed=0):
    """Points in round groups that lie about 10 apart, and each point's group."""
    rng = np.random.default_rng(seed)
    labels = np.repeat(np.arange(len(sizes)), sizes)
    centres = 7 * np.eye(len(sizes), dimensions)
    return centres[labels] + spread * rng.normal(size=(len(labels), dimensions)), labels
