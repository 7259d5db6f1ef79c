"""The labelled sets of real cells, and the peers' view of them, read without scuddo's readers."""

import csv
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd

from scuddo._genome.maps import Layout
from scuddo.inputs.genome.assemblies import GENOMES
from scuddo.outputs.formats.coolers import write_scool
from scuddo.store.contacts import aggregate

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
BINNED = ("li2019", "ramani2017", "ramani2017_shallow", "lee2019", "lee2019_thinned")
PAIRS = ("zhou2024_chr1", "nagano2017")
# `lee2019`, with each cell cut to about this many off-diagonal contacts.
THINNED = {"lee2019_1000": 1000, "lee2019_500": 500}
NAMES = (*BINNED, *PAIRS, *THINNED)
MEGABASE = 10**6
PEERS = Path(__file__).with_name("peers.py")
_GENOMES = {"li2019": "mm9", "nagano2017": "mm9", "zhou2024_chr1": "mm10"}
_PEER_PACKAGES = ("snapatac2==2.9.0", "bandnorm-rs==0.1.0")
_ENDS = ["chrom1", "pos1", "chrom2", "pos2"]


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
        """Write a table of these rows, and return the options that read them."""
        chosen = pd.DataFrame([self.rows[row] for row in rows] if rows else self.rows)
        sheet = folder / "sheet.tsv"
        if chosen.path.is_unique:
            chosen.to_csv(sheet, sep="\t", index=False)
            return {"input": sheet, "genome": self.genome}
        chosen.drop(columns="path").to_csv(sheet, sep="\t", index=False)
        return {"input": chosen.path[0], "metadata": sheet, "cells": sheet, "genome": self.genome}

    def write_pixels(self, path: Path, resolution: int = MEGABASE) -> Path:
        """Cis pixels as arrays `cell`, `chrom`, `row`, `col` and `count`, beside `bins`."""
        table, bins = self._from_text(resolution) if self.genome else self._from_scool()
        columns = {str(name): table[name].to_numpy(np.int32) for name in table}
        np.savez(path, allow_pickle=False, bins=bins, **columns)
        return path

    def pixels(self, work: Path, resolution: int = MEGABASE) -> Path:
        """The same file, written once."""
        path = work / f"{self.name}_{resolution}.npz"
        return path if path.exists() else self.write_pixels(path, resolution)

    def thinned(self, name: str, seed: int, work: Path) -> "DataSet":
        """A copy in which each contact is kept at the chance that leaves `THINNED[name]`."""
        target = work / f"{name}_{seed}.scool"
        if not target.exists():
            rng, pixels = np.random.default_rng([THINNED[name], seed]), np.load(self.pixels(work))
            with h5py.File(self.rows[0]["path"].partition("::")[0]) as file:
                names, sizes = file["chroms/name"][:].astype(str), file["chroms/length"][:]
            layout = Layout(tuple(names.tolist()), tuple(sizes.tolist()), MEGABASE)
            cuts = np.flatnonzero(np.diff(pixels["cell"])) + 1
            columns = [np.split(pixels[key], cuts) for key in ("chrom", "row", "col", "count")]
            cells = []
            for row, chrom, i, j, count in zip(self.rows, *columns, strict=True):
                left = rng.binomial(count, min(1, THINNED[name] / count[i != j].sum()))
                kept = (each[left > 0] for each in (chrom, i, j, left))
                cells.append((row["cell"], aggregate(layout, *kept)))
            write_scool(target, layout, cells)
        rows = [row | {"path": f"{target}::/cells/{row['cell']}"} for row in self.rows]
        return replace(self, name=target.stem, rows=rows)

    def _from_scool(self) -> tuple[pd.DataFrame, Any]:
        with h5py.File(self.rows[0]["path"].partition("::")[0]) as file:
            offsets = file["cells"][self.rows[0]["cell"]]["indexes/chrom_offset"][:]
            cells = [_pixels(file, row["cell"]).assign(cell=n) for n, row in enumerate(self.rows)]
        table = pd.concat(cells, ignore_index=True)
        table["chrom"] = np.searchsorted(offsets, table.bin1_id, side="right") - 1
        table = table[table.bin2_id < offsets[table.chrom + 1]]
        start = offsets[table.chrom]
        table = table.assign(row=table.bin1_id - start, col=table.bin2_id - start)
        return table[["cell", "chrom", "row", "col", "count"]], np.diff(offsets)

    def _from_text(self, resolution: int) -> tuple[pd.DataFrame, Any]:
        """The autosomes and X that have contacts, as scuddo chooses by default."""
        if self.name == "zhou2024_chr1":
            names = ["read", *_ENDS, "strand1", "strand2", "cell"]
            table = pd.read_csv(self.rows[0]["path"], sep="\t", comment="#", names=names)
            table["cell"] = table.cell.map({row["cell"]: n for n, row in enumerate(self.rows)})
        else:
            names = [*_ENDS, "count"] if self.name == "li2019" else _ENDS
            table = pd.concat(
                pd.read_csv(row["path"], sep="\t", names=names).assign(cell=n)
                for n, row in enumerate(self.rows)
            )
        if "count" not in table:
            table = table.assign(count=1, pos1=table.pos1 - 1, pos2=table.pos2 - 1)
        sizes, held = GENOMES[str(self.genome)], set(table.chrom1.unique()) - {"chrY", "chrM"}
        order = {name: n for n, name in enumerate(name for name in sizes if name in held)}
        table = table[(table.chrom1 == table.chrom2) & table.chrom1.isin(order)]
        ends = table[["pos1", "pos2"]].to_numpy() // resolution
        table = table.assign(chrom=table.chrom1.map(order), row=ends.min(1), col=ends.max(1))
        summed = table.groupby(["cell", "chrom", "row", "col"])["count"].sum().reset_index()
        return summed, [-(-sizes[name] // resolution) for name in order]


def _pixels(file: h5py.File, cell: str) -> pd.DataFrame:
    return pd.DataFrame({name: column[:] for name, column in file["cells"][cell]["pixels"].items()})


def data_set(data: Path, name: str) -> DataSet:
    folder = data.resolve() / name
    if not folder.is_dir():
        sys.exit(f"{folder} is missing. Give --data the folder of the labelled sets.")
    li = name == "li2019"
    with (folder / ("Li2019_Summary.txt" if li else "cells.tsv")).open() as file:
        table = list(csv.DictReader(file, delimiter="\t"))
    if li:
        table = [{"cell": row["name"], "label": row["cell_type"]} for row in table]
    path = {
        "li2019": "cells/{}.gz",
        "nagano2017": "cells/{}.txt.gz",
        "zhou2024_chr1": "cells.pairs.gz",
    }.get(name, "cells.scool::/cells/{}")
    rows = [row | {"path": f"{folder}/{path.format(row['cell'])}"} for row in table]
    return DataSet(name, rows, _GENOMES.get(name))


def install_peers(work: Path) -> Path:
    """The Python of an environment that has the peers from PyPI."""
    python = work / "peers" / "bin" / "python"
    if not python.exists():
        subprocess.run(["uv", "venv", "-q", "--python", sys.executable, work / "peers"], check=True)
    # SnapATAC2 needs MACS3 only to call peaks, and it takes many minutes to build.
    (work / "overrides.txt").write_text('macs3; python_version < "3"\n')
    install = ["uv", "pip", "install", "-q", "--no-config", "--compile-bytecode", "--overrides"]
    subprocess.run(
        [*install, work / "overrides.txt", "--python", python, *_PEER_PACKAGES], check=True
    )
    return python
