"""One run that is killed, and then resumed after one change at a time.

It is under the strict parser, which leaves more out of a task's hash. `test_archives` resumes under
the default one.
"""

import shutil
from dataclasses import replace
from types import SimpleNamespace

import pytest

from tests.pipeline.runs import assert_same_results, copy_checkout, options, result_files

pytestmark = pytest.mark.pipeline

SETTINGS = {
    "input": "cells",
    "metadata": "types.csv",
    "genome": "mm10",
    "method": "scuddo",
    "chromosomes": "18,19",
    "chunk_size": "18",
    "landmarks": "24",
    "diagonals": "1",
    "no_report": "true",
    "k": "4",
}
KILL = """
process {
    maxRetries = 1
    withName: FUSE {
        beforeScript = 'kill -9 $$'
    }
}
"""
CLUSTERING = {"PREFLIGHT", "CLUSTER", "TALLY", "POOL", "DESCRIBE", "SCORE", "EXPORT", "PUBLISH"}
FUSING = CLUSTERING | {"FUSE"}
EMBEDDING = FUSING | {"EMBED", "PLACE"}
# Each change, and exactly the processes that it repeats. Two changes share a run only if neither
# would repeat the other's stage.
CHANGES = {
    "cluster": ({"k": "3"}, CLUSTERING),
    "manifest and fuse": (
        {"label_column": "other", "dimensions": "4"},
        FUSING | {"PLAN"},
    ),
    "scan and embed": (
        {"format": "binned", "mds_dimensions": "9"},
        EMBEDDING | {"SCAN", "PLAN"},
    ),
    "impute and place": ({"diagonals": "2"}, EMBEDDING | {"QC", "IMPUTE"}),
    "qc": ({"landmarks": "30"}, EMBEDDING | {"QC", "IMPUTE"}),
}


def _write_inputs(folder, cells):
    (folder / "cells").mkdir()
    rows = ["cell,label,other"]
    for number, (contacts, label) in enumerate(cells):
        (folder / f"cells/cell_{number}.tsv").write_text(contacts)
        rows.append(f"cell_{number},{label},{number % 2}")
    (folder / "types.csv").write_text("\n".join(rows))


@pytest.fixture(scope="module")
def history(make_pipeline, checkout, kernels, cells, tmp_path_factory):
    """It has a checkout of its own, whose code a test changes."""
    copy = copy_checkout(checkout, tmp_path_factory.mktemp("checkout"))
    pipeline = replace(make_pipeline(parser="v2"), checkout=copy)
    _write_inputs(pipeline.folder, cells)
    settings = dict(SETTINGS)
    runs = {"killed": pipeline.run(params=settings, config=KILL, fails=True)}
    runs["resumed"] = pipeline.run("-resume", params=settings)
    first_files = result_files(pipeline.results)
    for name, (change, _) in CHANGES.items():
        settings |= change
        runs[name] = pipeline.run("-resume", params=settings)
    shutil.copytree(pipeline.results, pipeline.folder / "resumed")
    pipeline.scuddo("run", *options(settings), "--outdir", "fresh")
    return SimpleNamespace(pipeline=pipeline, settings=settings, runs=runs, first_files=first_files)


def test_a_killed_task_is_retried_with_twice_the_memory(history):
    attempts = [(task["exit"], task["memory"]) for task in history.runs["killed"].of("FUSE")]
    assert attempts == [("137", "1.5 GB"), ("137", "3 GB")]
    assert "Raise --max_memory" in history.runs["killed"].output


def test_resuming_goes_on_from_the_killed_task(history):
    assert history.runs["resumed"].executed == CLUSTERING | {"FUSE"}


@pytest.mark.parametrize("change", CHANGES)
def test_a_changed_setting_repeats_only_what_depends_on_it(history, change):
    assert history.runs[change].executed == CHANGES[change][1]


def test_the_resumed_run_equals_a_fresh_run_of_the_command(history):
    folder = history.pipeline.folder
    assert_same_results(folder / "resumed", folder / "fresh")
    fourth = {name for name in history.first_files if name.startswith("pooled/cluster_4.")}
    assert "pooled/cluster_4.cool" in fourth
    assert history.first_files - result_files(folder / "resumed") == fourth


def test_a_changed_file_is_read_again_and_too_large_a_k_is_refused(history):
    pipeline = history.pipeline
    changed = pipeline.folder / "cells/cell_0.tsv"
    changed.write_text("".join(changed.read_text().splitlines(keepends=True)[:50]))
    settings = history.settings | {"k": "36"}
    run = pipeline.run("--resume", params=settings, fails=True)
    assert sorted(task["status"] for task in run.of("INGEST")) == ["CACHED", "COMPLETED"]
    assert [task["exit"] for task in run.of("CLUSTER")] == ["2"]
    message = pipeline.scuddo("run", *options(settings), "--outdir", "refused", code=2)
    assert message.partition("Error: ")[2].strip().startswith("35 of 36 cells pass QC")
    assert message.partition("Error: ")[2].strip() in run.output


def test_changed_code_repeats_everything_and_bad_input_is_not_retried(history):
    pipeline = history.pipeline
    with (pipeline.checkout / "src/scuddo/_system/limits.py").open("a") as source:
        source.write("# A new release.\n")
    settings = history.settings | {"min_contacts": "1000000"}
    run = pipeline.run("-resume", params=settings, fails=True)
    assert not run.counts("CACHED")
    assert [task["exit"] for task in run.of("QC")] == ["2"]
    assert "ERROR ~ 0 of 36 cells pass QC" in run.output
