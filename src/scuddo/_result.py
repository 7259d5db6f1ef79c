"""The results of a run, as tables in memory."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scuddo._errors import InputError
from scuddo._options import StrPath

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """What a run found. Every table is indexed by cell id.

    Attributes:
        cells: `cells.tsv`, a row for every input cell. `cluster` is missing for dropped cells.
        embedding: V, for the kept cells.
        spectral: C, for the kept cells.
        metrics: `metrics.json`.
    """

    cells: "pd.DataFrame"
    embedding: "pd.DataFrame"
    spectral: "pd.DataFrame"
    metrics: dict[str, Any]

    def __repr__(self) -> str:
        from scuddo.outputs.summary import summary

        return "\n".join(summary(self.metrics))


def load(outdir: StrPath) -> Result:
    """Read the output folder of `scuddo run`, the pipeline or `scuddo.run`."""
    import pandas as pd

    from scuddo.outputs.formats.tsv import read_table
    from scuddo.outputs.run_files import column_types
    from scuddo.store.version import check_version

    folder = Path(outdir).expanduser()
    try:
        metrics = json.loads((folder / "metrics.json").read_bytes())
        check_version(folder / "metrics.json", metrics["format_version"])
        cells, embedding, spectral = (
            pd.DataFrame(read_table(folder / f"{name}.tsv")).set_index("cell")
            for name in ("cells", "embedding", "spectral")
        )
        cells["qc_pass"] = cells["qc_pass"] == "True"
        for name, kind in column_types(metrics).items():
            if kind is bool:
                cells[name] = cells[name].map({"True": True, "False": False}).astype("boolean")
            elif kind is not str:
                numbers = pd.to_numeric(cells[name])
                cells[name] = numbers.astype("Int64") if kind is int else numbers
        embedding, spectral = embedding.astype(float), spectral.astype(float)
    except InputError:
        raise
    except (OSError, ValueError, LookupError) as error:
        raise InputError(f"{folder}: not the whole output folder of a run ({error}).") from error
    return Result(cells=cells, embedding=embedding, spectral=spectral, metrics=metrics)
