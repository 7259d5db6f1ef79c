"""The files of a finished clustering, looked up by name and read."""

import json
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml

from scuddo._messages.errors import InputError
from scuddo.outputs.formats.tsv import read_table
from scuddo.store.clusters import Clusters, load_clusters
from scuddo.store.quality import COUNTS
from scuddo.store.version import check_version

_TYPES = {"int": int, "float": float, "bool": bool, "text": str}


class RunFiles:
    """Each file is read when it is first needed."""

    def __init__(self, files: Sequence[Path]) -> None:
        self._paths = {path.name: path for path in files}

    def __contains__(self, name: str) -> bool:
        return name in self._paths

    def __getitem__(self, name: str) -> Path:
        if name not in self._paths:
            raise InputError(f"{name} is needed, but is not among the files given.")
        return self._paths[name]

    @cached_property
    def metrics(self) -> dict[str, Any]:
        metrics: dict[str, Any] = json.loads(self["metrics.json"].read_bytes())
        check_version(self["metrics.json"], metrics.get("format_version"))
        return metrics

    @cached_property
    def params(self) -> dict[str, Any]:
        params: dict[str, Any] = yaml.safe_load(self["params.yaml"].read_bytes())
        check_version(self["params.yaml"], params.pop("format_version", None))
        return params

    @cached_property
    def clusters(self) -> Clusters:
        return load_clusters(self["clusters.npz"])

    @cached_property
    def cells(self) -> dict[str, list[Any]]:
        """`cells.tsv`. scuddo's own columns are typed, with None for no value; others are text."""
        table: dict[str, list[Any]] = read_table(self["cells.tsv"])
        table["qc_pass"] = [text == "True" for text in table["qc_pass"]]
        for name, kind in self.column_types.items():
            parse = "True".__eq__ if kind is bool else kind
            table[name] = [parse(text) if text else None for text in table[name]]
        return table

    @property
    def column_types(self) -> dict[str, type]:
        return column_types(self.metrics)

    def column(self, ours: str) -> str:
        """The name in `cells` of one of our columns, which yields to a user's of that name."""
        name: str = self.metrics.get("columns", {}).get(ours, {"name": ours})["name"]
        return name


def column_types(metrics: dict[str, Any]) -> dict[str, type]:
    """The types of scuddo's own columns, but for QC's verdict. Those of `int` number groups."""
    ks = [clustering["k"] for clustering in metrics["clusterings"]]
    kinds: dict[str, type] = dict.fromkeys(COUNTS, float)
    for suffix in ["", *(f"_k{k}" for k in ks if len(ks) > 1)]:
        kinds |= {f"cluster{suffix}": int, f"stability{suffix}": float}
    return kinds | {
        column["name"]: _TYPES[column["type"]] for column in metrics.get("columns", {}).values()
    }
