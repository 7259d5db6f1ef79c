"""Which of the user's groups coincide with a batch or a library."""

import re
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_matrix

from scuddo._genome.maps import Array
from scuddo._messages.wording import some
from scuddo.biology.study import Study

# Columns with these names are taken to name batches or libraries, as is --batch-column.
_TECHNICAL = re.compile(r"(scuddo)?(batch|library|plate|sample|donor|replicate)(id|name)?")
# A group coincides with a column that explains this much of which cells belong to it.
_EXPLAINED = 0.8


def explained_membership(group: Array, batch: Sequence[str | None], groups: int) -> Array:
    """Return how well the batches predict each group: 0 by chance, and 1 if they hold no other.

    It is the chance that a cell from the same batch as a member is a member too, rescaled. Unlike
    R squared, that does not rise as batches get smaller. `group` (cells,) is -1 for no group.
    """
    is_known = (group >= 0) & np.array([name is not None for name in batch])
    if not is_known.any():
        return np.zeros(groups)
    index = np.unique(np.array(batch, str)[is_known], return_inverse=True)[1]
    group = group[is_known]
    cells = csr_matrix((np.ones(len(group)), (index, group)))
    share = np.bincount(group)[group] / len(group)
    others, alike = np.bincount(index)[index] - 1, np.asarray(cells[index, group])[0] - 1
    chance = np.where(others > 0, alike / others.clip(1), share)
    by_cell = (chance - share) / (1 - share).clip(1e-9)
    mean: Array = np.bincount(group, by_cell, groups) / np.bincount(group, None, groups).clip(1)
    return mean


def confounding_warnings(study: Study) -> list[str]:
    """Return a warning for the first column of batches or libraries that some groups follow."""
    level, manifest = study.main, study.manifest
    for column in manifest.columns:
        key = re.sub(r"[\W_]", "", column.lower())
        if column != manifest.batch_column and not _TECHNICAL.fullmatch(key):
            continue
        explained = explained_membership(level.member, study.column(column), len(level))
        if names := [level.labels[n] for n in np.flatnonzero(explained >= _EXPLAINED).tolist()]:
            subject = (
                f"groups {some(names)} coincide" if names[1:] else f"group {names[0]} coincides"
            )
            return [
                f"The {subject} with values of '{column}'. Markers treat cells as replicates, so "
                "any difference between those batches or libraries passes for a marker. Name the "
                "biological replicates with --sample-column, and conditions with "
                "--condition-column."
            ]
    return []
