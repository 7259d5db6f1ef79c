"""Let each analysis say what the groups are, from the chunks' sums and the pseudobulk maps."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from scuddo._compute.parallel import single_threaded
from scuddo.analyses import analyses_of
from scuddo.analyses.base import Description
from scuddo.analyses.sums import Sums
from scuddo.biology.study import Study
from scuddo.outputs.cells import add_columns, over_all
from scuddo.outputs.formats.tsv import read_table, write_table
from scuddo.store.atomic import write_json
from scuddo.store.profiles import save_profiles
from scuddo.store.result_contacts import digest_text


def describe(files: Sequence[Path], tables: Path, study: Study, out: Path, threads: int) -> None:
    """Write the analyses' files, `profiles.npz`, and the final `cells.tsv` and `metrics.json`.

    Among `files` is every `tally_*.npz` and `maps_*.npz`, and any `imputation.npz`. `tables` is the
    folder of the cluster stage, whose `cells.tsv` and `metrics.json` are added to.
    """
    out.mkdir(parents=True, exist_ok=True)
    sums = Sums(study, (path for path in files if path.name.startswith("tally_")), files, out)
    analyses, descriptions = analyses_of(study), []
    with single_threaded():
        for analysis in analyses:
            descriptions.append(analysis.describe(sums.of(analysis.name), out, threads))
            analysis.model = descriptions[-1].model

    table = read_table(tables / "cells.tsv")
    metrics = json.loads((tables / "metrics.json").read_bytes())
    for_all_cells = over_all(study.clusters.cells, table["cell"])
    columns = {
        name: (kind, for_all_cells(values))
        for description in descriptions
        for name, (kind, values) in description.columns.items()
    }
    metrics["columns"] = metrics.get("columns", {}) | add_columns(table, columns)
    metrics["description"] = _summary(study, descriptions)
    metrics.setdefault("readings", []).extend(study.annotation.readings)
    for description in descriptions:
        metrics |= description.metrics
    metrics["contacts_digest"] = digest_text(sums.of("contacts").total("digest"))
    _add_warnings(metrics, study, descriptions)
    write_table(out / "cells.tsv", table)
    write_json(out / "metrics.json", metrics)
    save_profiles(out / "profiles.npz", {analysis.name: analysis.model for analysis in analyses})


def _summary(study: Study, descriptions: list[Description]) -> dict[str, Any]:
    """The entry `description` of `metrics.json`."""
    main = study.main
    by_group = {key: values for part in descriptions for key, values in part.groups.items()}
    groups = [
        {"name": label, "file": main.stems[group], "cells": int((main.member == group).sum())}
        | {key: values[group] for key, values in by_group.items()}
        for group, label in enumerate(main.labels)
    ]
    return {
        "group_column": study.group_column,
        "supported": bool(study.group_column) or study.clusters.supported,
        "groups": groups,
        "stored_resolution": study.quality.stored.resolution,
    } | {key: value for part in descriptions for key, value in part.summary.items()}


def _add_warnings(metrics: dict[str, Any], study: Study, descriptions: list[Description]) -> None:
    """Keep the serious warnings first, and of those, the ones about the described groups."""
    count = metrics.get("serious_warnings", 0)
    of_clusters, minor = metrics["warnings"][:count], metrics["warnings"][count:]
    of_groups = [text for description in descriptions for text in description.serious_warnings]
    serious = of_groups + of_clusters if study.group_column else of_clusters + of_groups
    minor = [*study.warnings, *minor, *study.annotation.notes]
    minor += [text for description in descriptions for text in description.warnings]
    metrics |= {"warnings": serious + minor, "serious_warnings": len(serious)}
