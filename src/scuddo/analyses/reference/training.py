"""What is kept of a reference: the pixels' weights, and how its own cells score by them."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from scuddo._compute.parallel import single_threaded
from scuddo._genome.maps import Array, Layout
from scuddo._messages.errors import InputError
from scuddo._messages.wording import counted, some
from scuddo._settings.values import format_base_pairs
from scuddo.analyses.base import Prepared
from scuddo.analyses.reference.folder import ReferenceFolder
from scuddo.analyses.reference.pixels import PixelGrid
from scuddo.analyses.reference.weights import pixel_weights
from scuddo.inputs.opening import Named

# The reference's cells are scored by weights made without them, in this many folds.
_FOLDS = 5


class Trained(NamedTuple):
    """A reference, ready for use. Sums are by chromosome, as new cells may turn out to lack some.

    Attributes
    ----------
    labels
        The names of the groups.
    layout
        The `Layout` of the `PixelGrid`.
    weights
        (pixels, scores): the result of `pixel_weights`.
    products
        (chromosomes, scores + 1, scores + 1): the products of the weights and a 1, summed over all
        contacts of the reference.
    sums
        (cells, chromosomes, scores + 1): the held-out `chromosome_sums` of a sample of the
        reference's cells. It has no rows if the reference did not store its cells' contacts.
    groups
        (cells,): the group of each of those cells.
    """

    labels: list[str]
    layout: dict[str, Any]
    weights: Array
    products: Array
    sums: Array
    groups: Array


def read_reference(results: Named, layout: Layout) -> Prepared:
    """The run in the folder `results` as a `Trained` model, for new cells on `layout`."""
    try:
        folder = ReferenceFolder(results)
        grid = folder.shared_grid(layout)
        maps, sample = folder.maps(grid), folder.sample(grid)
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(
            f"{results.name}: not the whole output folder of a run, or damaged ({error})."
        ) from error
    with single_threaded():
        trained = train(grid, folder.labels, maps, folder.cells, sample)
    reading = (
        f"{results.name}: a reference of {counted(len(folder.labels), 'group')} "
        f"({some(folder.labels)}) and {counted(int(folder.cells.sum()), 'cell')}, compared on "
        f"{counted(len(grid.layout.names), 'chromosome')} in bins of "
        f"{format_base_pairs(grid.layout.resolution)}."
    )
    notes = []
    if sample is None:
        notes.append(
            f"{results.name}: has no contacts of single cells, so reference_confidence is rough, "
            "and a new type is easily missed. To store them, run the reference again without "
            "--no-contacts."
        )
    if len(folder.labels) < 2:
        notes.append(f"{results.name}: has only one group, so cells of other types may get it too.")
    return Prepared(trained._asdict(), reading, notes)


def train(
    grid: PixelGrid,
    labels: list[str],
    maps: Array,
    cells: Array,
    sample: tuple[csr_matrix, Array] | None,
) -> Trained:
    """Train on the groups' `maps` (groups, pixels), which pool so many `cells` (groups,).

    `sample` has the contacts (cells, pixels) and the groups of some of those cells, if any are at
    hand.
    """
    weights, total = pixel_weights(grid, maps, cells), maps.sum(axis=0)
    products = []
    for chromosome in range(len(grid.layout.names)):
        span = grid.span(chromosome)
        extended = np.column_stack([weights[span], np.ones(len(total[span]))])
        products.append((extended.T * total[span]) @ extended)
    counts, groups = sample or (csr_matrix((0, len(grid))), np.zeros(0, int))
    folds = np.arange(len(groups)) % _FOLDS
    sums = np.zeros((len(groups), len(grid.layout.names), weights.shape[1] + 1), np.float32)
    for fold in np.unique(folds):
        rows = np.flatnonzero(folds == fold)
        is_member = csr_matrix(groups[rows] == np.arange(len(maps))[:, None], dtype=float)
        remaining = (maps - (is_member @ counts[rows]).toarray()).clip(0)
        sums[rows] = chromosome_sums(grid, counts[rows], pixel_weights(grid, remaining, cells))
    return Trained(
        labels=labels,
        layout=grid.layout.as_dict(),
        weights=weights.astype(np.float16),
        products=np.array(products),
        sums=sums,
        groups=groups,
    )


def chromosome_sums(grid: PixelGrid, counts: csr_matrix, weights: Array) -> Array:
    """The sums (cells, chromosomes, scores + 1) of the contacts' weights, and their number last."""
    extended = np.column_stack([weights, np.ones(len(weights), np.float32)])
    spans = map(grid.span, range(len(grid.layout.names)))
    return np.stack([counts[:, span] @ extended[span] for span in spans], axis=1)
