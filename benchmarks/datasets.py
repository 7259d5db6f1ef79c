"""The labelled sets of real cells, and the peers' view of them."""

import csv
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from scuddo._settings import parse_settings
from scuddo.outputs.tsv import write_table
from scuddo.running.locate import prepare
from scuddo.stages.ingest import ingest_all
from scuddo.store.contacts import ContactSource

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
NAMES = ("li2019", "ramani2017", "ramani2017_shallow", "lee2019", "lee2019_thinned")
PEERS = Path(__file__).with_name("peers.py")
_PEER_PACKAGES = ("snapatac2==2.9.0", "bandnorm-rs==0.1.0")


@dataclass(frozen=True)
class DataSet:
    """`rows` are those of a samplesheet: `cell`, `path`, `label` and perhaps `batch`."""

    name: str
    rows: list[dict[str, str]]
    genome: str | None

    @property
    def labels(self) -> list[str]:
        return [row["label"] for row in self.rows]

    @property
    def k(self) -> int:
        return len(set(self.labels))

    def subsample(self, seed: int) -> list[int]:
        """Nine tenths of the rows."""
        n = len(self.rows)
        return sorted(np.random.default_rng(seed).permutation(n)[: n * 9 // 10].tolist())

    def options(self, folder: Path, rows: list[int] | None = None) -> dict[str, Any]:
        """Write a samplesheet of these rows, and return the options that read it."""
        chosen = [self.rows[row] for row in rows] if rows else self.rows
        write_table(folder / "sheet.tsv", {key: [row[key] for row in chosen] for key in chosen[0]})
        return {"input": folder / "sheet.tsv", "genome": self.genome}

    def write_pixels(self, path: Path) -> Path:
        """Every pixel as arrays `cell`, `chrom`, `row`, `col` and `count`, beside `bins`."""
        with tempfile.TemporaryDirectory() as folder:
            prepared = prepare(parse_settings(self.options(Path(folder))), Path(folder))
            source = ContactSource(ingest_all(prepared.chunks, Path(folder), 1))
            rows = np.array([source.cells.index(row["cell"]) for row in self.rows])
            contacts = source.gather(rows, list(range(len(source.layout.names))))
        cell, chrom = (
            np.repeat(n, contacts.lengths.ravel()) for n in np.indices(contacts.lengths.shape)
        )
        columns = {name: contacts.pixels[name] for name in ("row", "col", "count")}
        np.savez(
            path, allow_pickle=False, cell=cell, chrom=chrom, bins=source.layout.bins, **columns
        )
        return path


def data_set(data: Path, name: str) -> DataSet:
    folder = data.resolve() / name
    if not folder.is_dir():
        sys.exit(f"{folder} is missing. Give --data the folder of the labelled sets.")
    li = name == "li2019"
    with (folder / ("Li2019_Summary.txt" if li else "cells.tsv")).open() as file:
        table = list(csv.DictReader(file, delimiter="\t"))
    if li:
        rows = [
            {"cell": r["name"], "path": f"{folder}/cells/{r['name']}.gz", "label": r["cell_type"]}
            for r in table
        ]
        return DataSet(name, rows, "mm9")
    uris = [row | {"path": f"{folder}/cells.scool::/cells/{row['cell']}"} for row in table]
    return DataSet(name, uris, None)


def install_peers(work: Path) -> Path:
    """The Python of an environment that has the peers from PyPI."""
    python = work / "peers" / "bin" / "python"
    if not python.exists():
        subprocess.run(["uv", "venv", "-q", "--python", sys.executable, work / "peers"], check=True)
    install = ["uv", "pip", "install", "-q", "--no-config", "--compile-bytecode", "--python"]
    subprocess.run([*install, str(python), *_PEER_PACKAGES], check=True)
    return python
