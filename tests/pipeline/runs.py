"""Starting the pipeline, and reading what a run left."""

import csv
import json
import os
import shutil
import subprocess
import sys
import zipfile
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from tests.pipeline import engine

ROOT = Path(__file__).resolve().parents[2]
_PARTS = "main.nf nextflow.config nextflow_schema.json conf workflows subworkflows modules bin src"
_PARTS += " containers"
_MOST_SECONDS = 900
# The variable that turns on the tests that download and install all dependencies again.
OPT_IN = "SCUDDO_TEST_INSTALLS"


def copy_checkout(source, target):
    """What a run reads of the repository. Times are kept, so compiled kernels stay valid."""
    target.mkdir(exist_ok=True)
    for name in _PARTS.split():
        copy = shutil.copytree if (source / name).is_dir() else shutil.copy2
        copy(source / name, target / name)
    return target


def launcher(version=None):
    """The `nextflow` on PATH, unless a version is asked for, or else the one from Maven Central."""
    if version is None and (installed := shutil.which("nextflow")):
        return [installed]
    version = version or engine.NEWEST
    engine.resolve(version)
    return ["env", f"NXF_VER={version}", sys.executable, engine.__file__]


def path_with_fcp(folder):
    """PATH with an `fcp`, which Debian lacks. Like it, `cp -R` creates no parent folder."""
    if not shutil.which("fcp"):
        (folder / "fcp").write_text('#!/bin/sh\nexec cp -R "$@"\n')
        (folder / "fcp").chmod(0o755)
    return f"{folder}:{Path(sys.executable).parent}:{os.environ['PATH']}"


def table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


@dataclass
class Run:
    code: int
    output: str
    tasks: list[dict[str, str]]

    def of(self, process):
        return [task for task in self.tasks if task["process"] == process]

    def counts(self, *statuses):
        """How many tasks of each process ended so."""
        return Counter(task["process"] for task in self.tasks if task["status"] in statuses)

    @property
    def executed(self):
        return set(self.counts("COMPLETED", "FAILED"))


@dataclass
class Pipeline:
    """A checkout, launched from `folder`. Tasks outside containers import the checkout's code."""

    launcher: list[str]
    checkout: Path
    folder: Path
    environment: dict[str, str] = field(default_factory=dict)
    outdir: str = "results"

    def _start(self, *command, seconds=_MOST_SECONDS):
        environment = os.environ | {
            "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
            "PYTHONPATH": str(self.checkout / "src"),
            "PYTHONDONTWRITEBYTECODE": "",
            "LC_ALL": "C.UTF-8",
            "NXF_ANSI_LOG": "false",
            "NXF_OFFLINE": "true",
            "NXF_OPTS": "-XX:+UseSerialGC",
        }
        return subprocess.run(
            list(map(str, command)),
            cwd=self.folder,
            env=environment | self.environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            timeout=seconds,
        )

    def nextflow(self, *arguments):
        return self._start(*self.launcher, *arguments)

    def scuddo(self, *arguments, code=0):
        """The checkout's own command, for comparison."""
        done = self._start(sys.executable, "-m", "scuddo", *arguments)
        assert done.returncode == code, done.stdout
        return done.stdout

    def run(self, *arguments, params=None, config=None, fails=False, seconds=_MOST_SECONDS):
        """`nextflow run`. `params` go through -params-file, and `config` through -c."""
        if params:
            (self.folder / "params.json").write_text(json.dumps(params))
            arguments += ("-params-file", "params.json")
        if config:
            (self.folder / "site.config").write_text(config)
            arguments += ("-c", "site.config")
        trace = self.results / "pipeline_info/execution_trace.txt"
        trace.unlink(missing_ok=True)
        done = self._start(*self.launcher, "run", self.checkout, *arguments, seconds=seconds)
        assert bool(done.returncode) == fails, done.stdout
        tasks = table(trace) if trace.exists() else []
        for task in tasks:
            task["process"] = task["name"].partition(" (")[0].rpartition(":")[2]
        return Run(done.returncode, done.stdout, tasks)

    @property
    def results(self):
        return self.folder / self.outdir


def options(params):
    """`params` as options of `scuddo run`."""
    flags = {name: f"--{name.replace('_', '-')}" for name in params}
    return [
        flags[n] if v == "true" else f"{flags[n]}={v}" for n, v in params.items() if v != "false"
    ]


def result_files(outdir):
    names = {path.relative_to(outdir) for path in outdir.rglob("*") if path.is_file()}
    own = ("pipeline_info", "simulated", ".scuddo-work", ".scuddo-files")
    return {name.as_posix() for name in names if name.parts[0] not in own}


def recorded(outdir):
    return set(json.loads((outdir / ".scuddo-files").read_text())["files"])


def assert_same_results(ours, theirs, *, to_the_byte=True):
    """In a container, kernels are compiled for another processor, so last digits may differ."""
    names = result_files(ours)
    assert names == result_files(theirs)
    assert names == recorded(ours) == recorded(theirs)
    assert {"cells.tsv", "embedding.tsv", "metrics.json", "params.yaml", "scuddo.h5ad"} <= names
    stored = [name for name in names if name.startswith("contacts/")]
    assert stored
    for name in stored:
        assert _members(ours / name) == _members(theirs / name), name
    endings = (".tsv", ".bed", ".bedpe", ".bedGraph", ".seg", "metrics.json")
    texts = [name for name in names if name.endswith(endings)]
    for name in ["params.yaml", *(texts if to_the_byte else [])]:
        assert (ours / name).read_text("utf-8") == (theirs / name).read_text("utf-8"), name
    cells, points = (
        [table(folder / name) for folder in (ours, theirs)]
        for name in ("cells.tsv", "embedding.tsv")
    )
    columns = json.loads((ours / "metrics.json").read_text("utf-8"))["columns"].values()
    scores = {"stability", *(column["name"] for column in columns if column["type"] == "float")}
    for row in (*cells[0], *cells[1]):
        for name in scores & row.keys():
            del row[name]
    assert cells[0] == cells[1]
    first, second = (np.array([list(row.values())[1:] for row in rows], float) for rows in points)
    assert np.corrcoef(_distances(first), _distances(second))[0, 1] > 0.99


def _members(path):
    """The content of a zip file, whose own headers differ between versions of Python."""
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def _distances(points):
    return np.linalg.norm(points[:, None] - points, axis=2).ravel()
