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
from scuddo.analyses.reference.folder import ReferenceFolder, Sample
from scuddo.analyses.reference.pixels import PixelGrid
from scuddo.analyses.reference.placement import FEWEST_CELLS, AxisRegression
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
        (pixels, scores): the columns of `pixel_weights`, and then one for each axis of V.
    products
        (chromosomes, scores + 1, scores + 1): the products of the weights and a 1, summed over all
        contacts of the reference.
    sums
        (cells, chromosomes, scores + 1): the held-out `chromosome_sums` of a sample of the
        reference's cells. It has no rows if the reference did not store its cells' contacts.
    groups
        (cells,): the group of each of those cells.
    map_sums
        (groups, chromosomes, scores + 1): the `chromosome_sums` of the maps themselves.
    embedding
        (cells, axes): their coordinates in V. It has no axes if they are too few to learn from.
    """

    labels: list[str]
    layout: dict[str, Any]
    weights: Array
    products: Array
    sums: Array
    groups: Array
    map_sums: Array
    embedding: Array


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
            "a new type is easily missed, and the cells cannot be placed in its embedding. To "
            "store them, run the reference again without --no-contacts."
        )
    elif not trained.embedding.size:
        notes.append(f"{results.name}: has too few cells to place new ones in its embedding.")
    if len(folder.labels) < 2:
        notes.append(f"{results.name}: has only one group, so cells of other types may get it too.")
    return Prepared(trained._asdict(), reading, notes)


def train(
    grid: PixelGrid, labels: list[str], maps: Array, cells: Array, sample: Sample | None
) -> Trained:
    """Train on the groups' `maps` (groups, pixels), which pool so many `cells` (groups,).

    `sample` has some of those cells, if any are at hand.
    """
    counts, groups, embedding = sample or Sample(
        csr_matrix((0, len(grid))), np.zeros(0, int), np.zeros((0, 0))
    )
    if len(groups) < FEWEST_CELLS:
        embedding = embedding[:, :0]
    total = maps.sum(axis=0)
    regression = AxisRegression(grid, total)
    features = regression.features(counts)
    # V is scaled down so that these weights are of the size of the groups' log ratios.
    targets = embedding / max(10 * float(np.abs(embedding).max(initial=0)), 1e-12)

    def weights_without(held_out: Array) -> Array:
        is_member = csr_matrix(groups[held_out] == np.arange(len(maps))[:, None], dtype=float)
        remaining = (maps - (is_member @ counts[held_out]).toarray()).clip(0)
        columns = [pixel_weights(grid, remaining, cells)]
        if embedding.size:
            columns.append(regression.weights(features[~held_out], targets[~held_out]))
        return np.hstack(columns, dtype=np.float32)

    weights, products = weights_without(np.zeros(len(groups), bool)), []
    for span in map(grid.span, range(len(grid.layout.names))):
        extended = np.column_stack([weights[span], np.ones(len(total[span]))])
        products.append((extended.T * total[span]) @ extended)
    folds = np.arange(len(groups)) % _FOLDS
    sums = np.zeros((len(groups), len(products), weights.shape[1] + 1), np.float32)
    for fold in np.unique(folds):
        in_fold = folds == fold
        sums[in_fold] = chromosome_sums(grid, counts[in_fold], weights_without(in_fold))
    return Trained(
        labels=labels,
        layout=grid.layout.as_dict(),
        weights=weights.astype(np.float16),
        products=np.array(products),
        sums=sums,
        groups=groups,
        map_sums=chromosome_sums(grid, csr_matrix(maps), weights),
        embedding=embedding,
    )


def chromosome_sums(grid: PixelGrid, counts: csr_matrix, weights: Array) -> Array:
    """The sums (cells, chromosomes, scores + 1) of the contacts' weights, and their number last."""
    extended = np.column_stack([weights, np.ones(len(weights), np.float32)])
    spans = map(grid.span, range(len(grid.layout.names)))
    return np.stack([counts[:, span] @ extended[span] for span in spans], axis=1)
