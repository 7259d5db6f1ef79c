"""The columns that say where each kind of feature lies."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from scuddo._genome.maps import Array
from scuddo.analyses.conditions.tables import Places
from scuddo.biology.intervals import Loci
from scuddo.biology.study import Study


def stretch_places(
    study: Study,
    chromosome: Array,
    start: Array,
    end: Array,
    *,
    suffix: str = "",
    further: Mapping[str, Array] | None = None,
) -> Places:
    """Return the places of stretches of the genome, with any `further` columns (features,).

    Genes are named in significant rows only. A large tile has hundreds, in thousands of rows.
    """
    names, genes_in = np.array(study.quality.stored.names, object), cache(study.genes_in)

    def places(feature: Array, is_significant: Array) -> dict[str, Any]:
        stretch = names[chromosome[feature]], start[feature], end[feature]
        genes = np.full(len(feature), "", object)
        listed = zip(*(column[is_significant].tolist() for column in stretch), strict=True)
        genes[is_significant] = [genes_in(*place) for place in listed]
        titles = (f"{title}{suffix}" for title in ("chrom", "start", "end", "genes"))
        columns = dict(zip(titles, (*stretch, genes), strict=True))
        return columns | {title: values[feature] for title, values in (further or {}).items()}

    return places


def tile_places(study: Study, loci: Loci) -> Places:
    """Return the places of tiles, which have two sides."""
    first = stretch_places(study, loci.chromosome, loci.start1, loci.end1, suffix="1")
    second = stretch_places(study, loci.chromosome, loci.start2, loci.end2, suffix="2")
    return lambda *rows: {**first(*rows), **second(*rows)}


def distance_places(edges: Array) -> Places:
    """Return the places of the bands between these `edges`, in base pairs."""
    return lambda band, _: {"distance_from": edges[band], "distance_to": edges[band + 1]}
