"""A run in read-only containers that see only their declared inputs, as on a cloud's batch."""

import csv
import re
from pathlib import Path
from types import SimpleNamespace

import pytest

from scuddo.store.contacts import Chunk
from tests.pipeline import image
from tests.pipeline.runs import assert_same_results, options, table

pytestmark = pytest.mark.pipeline

ODD = """it's "$(touch ran)" `touch ran` $HOME é"""
SETTINGS = {
    "input": f"{ODD}/sheet {ODD}.csv",
    "metadata": f"types {ODD}.csv",
    "label_column": ODD,
    "genome": "mm10",
    "method": "scuddo",
    "chromosomes": "18,19",
    "resolution": "1Mb",
    "no_qc": "true",
    "exact": "false",
    "landmarks": "24",
    "diagonals": "2",
    "chunk_size": "20",
    "k": "3",
}
# With inputs copied in, nothing is mounted but the task's own folder and bin/.
# OpenBLAS is to round as it does for the command.
# The strict parser of 25.04 knows only the profiles that the last config file declares.
ISOLATED = """
profiles {
    podman {
        process.stageInMode = 'copy'
        process.containerOptions = '--read-only'
        podman.envWhitelist = 'OPENBLAS_CORETYPE,OPENBLAS_L2_SIZE'
    }
}
"""


def _write_csv(path, rows):
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)


def _write_inputs(folder, cells):
    """Every contact file has the same name, in a folder that a shell would take for a pattern."""
    sheet, types = [("cell", "path")], [("cell", ODD)]
    for number, (contacts, label) in enumerate(cells):
        name = [f"plate[{number}]", f"plate{number - 1}", f"a 'b' ({number})"][number % 3]
        (folder / ODD / name).mkdir(parents=True)
        (folder / ODD / name / "contacts.tsv").write_text(contacts)
        sheet.append((f"{ODD} {number}", f"{name}/contacts.tsv"))
        types.append((f"{ODD} {number}", label))
    _write_csv(folder / SETTINGS["input"], sheet)
    _write_csv(folder / SETTINGS["metadata"], types)


@pytest.fixture(scope="module")
def isolated(make_pipeline, kernels, built_image, cells):
    pipeline = make_pipeline(parser="v2", **image.ENVIRONMENT)
    _write_inputs(pipeline.folder, cells)
    run = pipeline.run("-profile", "podman", params=SETTINGS, config=ISOLATED)
    return SimpleNamespace(pipeline=pipeline, run=run, results=pipeline.results)


def test_it_gives_the_files_and_clusters_of_the_command(isolated):
    isolated.pipeline.scuddo("run", *options(SETTINGS), "--outdir", "command")
    assert_same_results(isolated.results, isolated.pipeline.folder / "command", to_the_byte=False)
    assert (isolated.results / "multiqc_report.html").stat().st_size > 100_000
    assert "against 36 labels" in isolated.run.output


def test_imputation_is_fanned_out_by_chromosome_and_mds_by_diagonal(isolated):
    def tags(process):
        return sorted(task["name"].partition(" (")[2][:-1] for task in isolated.run.of(process))

    assert tags("IMPUTE") == ["chr18", "chr19"]
    assert tags("EMBED") == ["band_00", "band_01", "band_02"]
    assert [len(tags(name)) for name in ("INGEST", "COUNT", "PLACE", "TALLY", "SCORE")] == [2] * 5


def test_imputation_is_handed_only_its_chromosome(isolated):
    for task in isolated.run.of("IMPUTE"):
        staged = sorted(Path(task["workdir"]).glob("c*.npz"))
        names = {Chunk(path).layout.names for path in staged}
        assert (len(staged), names) == (2, {(task["name"].partition(" (")[2][:-1],)})


def test_a_task_sees_only_its_folder_and_bin(isolated):
    mounted = set()
    for task in isolated.run.tasks:
        wrapper = Path(task["workdir"], ".command.run").read_text("utf-8")
        mounts = re.findall(r" -v ([^:]+):", re.search(r"podman run .*", wrapper)[0])
        mounted |= set(mounts) - {task["workdir"]}
    assert mounted == {str(isolated.pipeline.checkout / "bin")}


def test_names_stay_text(isolated):
    first = table(isolated.results / "cells.tsv")[0]
    assert first["cell"] == f"{ODD} 0"
    assert not list(isolated.pipeline.folder.rglob("ran"))


def test_the_run_is_recorded(isolated):
    info = isolated.results / "pipeline_info"
    for name in ("execution_timeline.html", "execution_report.html", "pipeline_dag.mmd"):
        assert "IMPUTE" in (info / name).read_text("utf-8")
    versions = (info / "software_versions.yml").read_text()
    assert {"nextflow", "scuddo", "numpy"} <= set(re.findall(r"(?m)^(\w+): ", versions))
    assert all(task["peak_rss"] != "-" for task in isolated.run.tasks)


def test_no_kernel_is_compiled_under_another_uid_with_nothing_writable(built_image):
    confined = ["--read-only", "--user=4321:4321", "--env=HOME=/nowhere"]
    done = image.podman(
        *("run", "--rm", *confined, "--env=NUMBA_DEBUG_CACHE=1", built_image),
        *("scuddo", "demo", "--outdir=/tmp/demo", "--no-report", "--landmarks=50", "--diagonals=2"),
        capture_output=True,
    )
    assert done.returncode == 0, done.stderr
    assert "[cache] data loaded" in done.stdout
    assert "[cache] data saved" not in done.stdout


def test_a_missing_image_says_how_to_build_it(make_pipeline, built_image, tmp_path):
    storage = tmp_path / "storage.conf"
    storage.write_text(
        f'[storage]\ndriver = "vfs"\ngraphroot = "{tmp_path}/images"\n'
        'runroot = "/run/scuddo-test"\n'
    )
    pipeline = make_pipeline(CONTAINERS_STORAGE_CONF=str(storage), **image.ENVIRONMENT)
    run = pipeline.run("-profile", "test,podman", fails=True)
    assert f"podman build -t {built_image} -f containers/Dockerfile ." in run.output
    assert run.executed == {"PREFLIGHT"}
