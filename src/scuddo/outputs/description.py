"""What each group is, as columns of `cells.tsv`, and as figures and warnings in `metrics.json`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from scuddo._genome.maps import Array
from scuddo._messages.wording import counted, some
from scuddo._settings.values import format_base_pairs
from scuddo.biology.boundaries import Boundaries, GroupBoundaries
from scuddo.biology.cycle import CycleShares, Phases
from scuddo.biology.study import Study
from scuddo.outputs.cells import Kind, add_columns, over_all
from scuddo.store.rows import DistanceRow, GeneRow, NameRow, RegionRow

_LISTED_GENES = 10


@dataclass
class MarkerRows:
    """The rows of one level's tables."""

    regions: list[RegionRow] = field(default_factory=list)
    distances: list[DistanceRow] = field(default_factory=list)
    genes: list[GeneRow] = field(default_factory=list)
    names: list[NameRow] = field(default_factory=list)


@dataclass(frozen=True)
class Description:
    """`cycle` is None if the stored bins are too coarse for it."""

    study: Study
    found: MarkerRows
    cycle: CycleShares | None
    phases: Phases
    track_resolution: int
    unoriented: list[str]
    domains: list[GroupBoundaries]
    boundaries: Boundaries


def add_description(
    told: Description, table: dict[str, list[Any]], metrics: dict[str, Any]
) -> None:
    """Add to the cluster stage's `table` of cells and its `metrics`."""
    study, main = told.study, told.study.main
    of_kept = over_all(study.clusters.cells, table["cell"])

    shares, mitotic = _shares(told), told.cycle.mitotic if told.cycle else None
    suggested = {row.cluster: row.type for row in told.found.names if row.suggested}
    types = [suggested.get(label) for label in main.labels]
    ours: dict[str, tuple[Kind, list[Any]]] = {
        name: ("float", of_kept([_rounded(x) for x in values.tolist()]))
        for name, values in shares.items()
    }
    ours["mitotic"] = (
        "bool",
        of_kept([None] * len(study.clusters.cells) if mitotic is None else mitotic.tolist()),
    )
    if study.annotation.types:
        ours["suggested_type"] = "text", of_kept([[*types, None][g] for g in main.member.tolist()])
    metrics["columns"] = metrics.get("columns", {}) | add_columns(table, ours)

    groups = []
    for group, label in enumerate(main.labels):
        members = main.member == group
        genes = [row.gene for row in told.found.genes if row.cluster == label and row.significant]
        groups.append(
            {
                "name": label,
                "file": main.stems[group],
                "cells": int(members.sum()),
                "suggested_type": types[group],
                "marker_genes": len(genes),
                "first_genes": genes[:_LISTED_GENES],
                "marker_regions": sum(row.cluster == label for row in told.found.regions),
                "insulation_resolution": told.domains[group].resolution,
                "boundaries": len(told.domains[group].bins),
                **{name: _median(values[members]) for name, values in shares.items()},
                "mitotic_cells": None if mitotic is None else int(mitotic[members].sum()),
                "phase": told.phases.has(group),
            }
        )
    known = study.annotation
    guide = "track" if known.track is not None else "genes" if known.genes is not None else None
    metrics["description"] = {
        "group_column": study.group_column,
        "supported": bool(study.group_column) or study.clusters.supported,
        "groups": groups,
        "stored_resolution": study.quality.stored.resolution,
        "genes": _gene_counts(study),
        "compartments": {
            "resolution": told.track_resolution,
            "oriented_by": guide,
            "unoriented": told.unoriented,
        },
        "domains": {
            "resolution": told.boundaries.layout.resolution,
            "boundaries": len(told.boundaries),
        },
        "mitotic_cells": None if mitotic is None else int(mitotic.sum()),
    }
    metrics.setdefault("readings", []).extend(known.readings)
    metrics["warnings"] += [*known.notes, *_warnings(told, groups)]


def _shares(told: Description) -> dict[str, Array]:
    quality = told.study.quality
    unknown = np.full(len(quality.order), np.nan)
    between = quality.trans_contacts[quality.order] / quality.all_contacts[quality.order]
    return {
        "near_share": told.cycle.near if told.cycle else unknown,
        "mitotic_share": told.cycle.mitotic_range if told.cycle else unknown,
        # An input with none at all has left them out.
        "trans_share": between if between.any() else unknown,
    }


def _rounded(value: float) -> float | None:
    return None if math.isnan(value) else round(value, 4)


def _median(values: Array) -> float | None:
    known = values[~np.isnan(values)]
    return _rounded(float(np.median(known))) if len(known) else None


def _gene_counts(study: Study) -> dict[str, int] | None:
    if study.annotation.genes is None or study.genes is None:
        return None
    read, scored = study.annotation.genes_read, len(study.genes)
    placed = int(np.isin(study.annotation.genes.chromosome, study.quality.stored.names).sum())
    return {
        "read": read,
        "elsewhere": read - placed,
        "too_short": placed - scored,
        "scored": scored,
    }


def _warnings(told: Description, groups: list[dict[str, Any]]) -> Iterator[str]:
    study, main = told.study, told.study.main
    counts = _gene_counts(study)
    if counts and counts["too_short"] > 3 * counts["scored"]:
        yield (
            f"{counts['too_short']:,} genes are shorter than the input's bins of "
            f"{format_base_pairs(study.quality.stored.resolution)}, so only {counts['scored']:,} "
            "have a score. Pairs, or maps with finer bins, would score more."
        )
    if told.unoriented and (study.annotation.genes or study.annotation.track):
        yield (
            f"The compartments of {counted(len(told.unoriented), 'chromosome')} are unoriented, as "
            f"the annotation has nothing to go by there: {some(told.unoriented)}."
        )

    def title(group: int) -> str:
        label = main.labels[group]
        return f"cluster {label}" if main.kind == "cluster" else f"group '{label}'"

    for group in told.phases.mitotic:
        yield (
            f"{groups[group]['mitotic_cells']:,} of the {groups[group]['cells']:,} cells of "
            f"{title(group)} look mitotic. It is likely a phase of the cell cycle, and not a type."
        )
    for alike in told.phases.alike:
        near = sorted((groups[group]["near_share"], title(group)) for group in alike)
        listed = some((f"{name} ({share:.0%})" for share, name in near), 8)
        yield (
            f"These differ in their share of near contacts, but hardly in which places touch: "
            f"{listed}. They may be phases of the cell cycle, and not types."
        )
