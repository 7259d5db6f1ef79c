"""`conditions/sums.h5ad`: the contacts of each sample in each group, for edgeR or DESeq2."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import anndata
import h5py
import numpy as np
import pandas as pd
from scipy.sparse import csr_matrix, hstack

from scuddo._genome.maps import Array
from scuddo.analyses.conditions.cohort import Cohort
from scuddo.analyses.counts import Features
from scuddo.analyses.replicates.sample_sums import SampleSums
from scuddo.outputs.formats.h5ad import categorical, frame, write_h5ad
from scuddo.store.atomic import atomic


class Columns(NamedTuple):
    """The features of one family that are `kept` in the file, with a name for each of those."""

    features: Features
    kept: Array
    names: list[str]


def write_sums(
    path: Path,
    cohort: Cohort,
    chromosomes: Sequence[str],
    families: Sequence[Columns],
    sums_of: Callable[[Features, int], SampleSums],
) -> None:
    """Write a row for each sample in each group, and a column for each feature.

    `sums_of` returns a family's sums in a group, with a row for each sample of the group's model.
    """
    var, exposures = _var(families, chromosomes), []
    with atomic(path) as temporary:
        write_h5ad(temporary, anndata.AnnData(None, _obs(cohort), var))
        # The counts are appended group by group, so that those of all groups are never in memory.
        with h5py.File(temporary, "r+") as file:
            anndata.io.write_elem(file, "X", csr_matrix((0, len(var))))
            for group in range(len(cohort.labels)):
                sums = [(sums_of(family.features, group), family.kept) for family in families]
                counts = hstack([part.counts[:, kept] for part, kept in sums], format="csr")
                if counts.shape[0]:
                    anndata.io.sparse_dataset(file["X"]).append(counts.sorted_indices())
                exposures.append(np.hstack([part.exposure for part, _ in sums]))
            anndata.io.write_elem(file["obsm"], "exposure", np.vstack(exposures))


def _obs(cohort: Cohort) -> Any:
    design, labels = cohort.design, [str(label) for label in cohort.labels]
    group, sample = np.nonzero(cohort.cells.T)
    groups = [labels[number] for number in group]
    replicates = np.array(design.sample_names)[sample].tolist()
    values, levels = design.condition.values[sample], design.condition.levels
    conditions = list(map(design.condition.text, values))
    columns: dict[str, Any] = {
        "sample": categorical(replicates, design.replicate.levels),
        "group": categorical(groups, labels),
        "condition": categorical(conditions, levels) if levels else values,
        "cells": cohort.cells[sample, group],
    }
    by_group = [design.take(cohort.member == number) for number in range(len(labels))]
    for number, column in enumerate(design.covariates):
        by_sample = [part.covariate_means(part.covariates[number]) for part in by_group]
        means = np.array(by_sample)[group, sample]
        if column.levels:
            # A sample whose cells span several levels has none.
            texts = [column.text(row.argmax()) if row.max() == 1 else None for row in means]
            columns.setdefault(column.name, categorical(texts, column.levels))
        else:
            columns.setdefault(column.name, means[:, 0])
    index = [":".join(parts) for parts in zip(groups, replicates, conditions, strict=True)]
    return frame(None, index, columns)


def _var(families: Sequence[Columns], chromosomes: Sequence[str]) -> Any:
    kinds, parts, first_stratum = [family.features.name for family in families], [], 0
    for features, kept, names in families:
        chromosome, *ends = (values[kept] for values in features.loci)
        columns = {
            "kind": categorical([features.name] * len(kept), kinds),
            "chrom": categorical([(*chromosomes, None)[n] for n in chromosome], chromosomes),
            **dict(zip(("start1", "end1", "start2", "end2"), ends, strict=True)),
            "stratum": features.stratum[kept] + first_stratum,
        }
        parts.append(frame(None, names, columns))
        first_stratum += features.strata
    return pd.concat(parts)
