"""The pipeline replaces only its own results, by the same record and rules as the command."""

import json
import shutil
from dataclasses import replace
from types import SimpleNamespace

import pytest

from scuddo._messages.errors import InputError
from scuddo.outputs.ownership import publishing
from scuddo.outputs.succession import RECORD
from scuddo.stages.publish import publish
from tests.pipeline.runs import ROOT, copy_checkout

pytestmark = pytest.mark.pipeline

EARLIER = {"cells.tsv": "old", "pooled/cluster_2.cool": "old", "plots/a.png": "old"}
RESULTS = {"cells.tsv": "new", "metrics.json": "new", "pooled/cluster_1.cool": "new"}
# What the user did to the folder of an earlier run, and what must be left beside the new results.
HISTORIES = {
    "nothing": ({}, {}),
    "added": (
        {"pooled/cluster_1.balanced.cool": "mine", "pooled/cluster_9.cool": "mine"},
        {"pooled/cluster_1.balanced.cool": "mine", "pooled/cluster_9.cool": "mine"},
    ),
    "took a name": (
        {"pooled/cluster_1.cool": "mine", "pooled/cluster_1.kept-1.cool": "too"},
        {"pooled/cluster_1.kept-2.cool": "mine", "pooled/cluster_1.kept-1.cool": "too"},
    ),
    "edited, to the same size": (
        {"cells.tsv": "own", "pooled/cluster_2.cool": "own"},
        {"cells.kept-1.tsv": "own", "pooled/cluster_2.cool": "own"},
    ),
    "has the same bytes": ({"metrics.json": "new"}, {}),
    "damaged the record": (
        {RECORD: "{"},
        {"cells.kept-1.tsv": "old", "pooled/cluster_2.cool": "old", "plots/a.png": "old"},
    ),
}
# PUBLISH_RESULTS once for each folder, with made-up results.
SCRIPT = """
%(includes)s

workflow {
    results = channel.value(files("${launchDir}/task/**"))
%(calls)s
}
"""
INCLUDE = "include { PUBLISH_RESULTS as TO_%d } from './subworkflows/local/publish_results/main'"
CALL = "TO_%d(channel.value([outdir: file('%s'), settings: [:]]), results, channel.value(''))"
SELECTOR = "withName: 'TO_%d:PUBLISH' { ext.folder = '%s' }"


def _write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def _publish(folder, files, by="run"):
    with publishing(folder, by) as staged:
        _write(staged, files)


def _files(folder):
    paths = (path for path in folder.rglob("*") if path.is_file() and path.name != RECORD)
    return {path.relative_to(folder).as_posix(): path.read_text() for path in paths}


def _record(folder):
    return json.loads((folder / RECORD).read_text())


@pytest.fixture(scope="module")
def published(make_pipeline, checkout, tmp_path_factory):
    """Each history twice: under `pipeline` and under `command`, which then published there."""
    copy = copy_checkout(checkout, tmp_path_factory.mktemp("checkout"))
    pipeline = replace(make_pipeline(), checkout=copy)
    ours, theirs = pipeline.folder / "pipeline", pipeline.folder / "command"
    for name, (changes, _) in HISTORIES.items():
        _publish(ours / name, EARLIER)
        _write(ours / name, changes)
    _publish(ours / "swept", {"sweep.tsv": "theirs"}, by="sweep")
    shutil.copytree(ours, theirs)
    for folder in theirs.iterdir():
        _publish(folder, RESULTS)
    names = {"pipeline_info/results.txt": "metrics.json\nspectral.tsv\n"}
    _write(ours / "release 0.1", names | {"metrics.json": "old", "spectral.tsv": "old"})
    shutil.copytree(ROOT / "tests/released/release_0_2", ours / "release 0.2")

    _write(pipeline.folder / "task/00" / ("0" * 30), RESULTS | {"clusters.npz": "internal"})
    folders = list(enumerate(ours.iterdir()))
    includes = "\n".join(INCLUDE % number for number, _ in folders)
    calls = "\n".join(CALL % each for each in folders)
    (copy / "main.nf").write_text(SCRIPT % {"includes": includes, "calls": calls})
    modules = copy / "conf/modules.config"
    modules.write_text(modules.read_text().replace("{ params.outdir }", "{ task.ext.folder }"))
    selectors = "\n".join(SELECTOR % each for each in folders)
    run = pipeline.run(config=f"process {{\n{selectors}\n}}")
    return SimpleNamespace(ours=ours, theirs=theirs, output=run.output)


@pytest.mark.parametrize("name", HISTORIES)
def test_only_unchanged_results_are_replaced_or_removed(published, name):
    assert _files(published.ours / name) == RESULTS | HISTORIES[name][1]


@pytest.mark.parametrize("name", [*HISTORIES, "swept"])
def test_the_command_would_have_left_the_same(published, name):
    ours, theirs = published.ours / name, published.theirs / name
    assert sorted(p.name for p in ours.rglob("*")) == sorted(p.name for p in theirs.rglob("*"))
    assert (_files(ours), _record(ours)) == (_files(theirs), _record(theirs))


def test_the_user_is_told(published):
    for words in (
        "cluster_1.cool was in the way, and is kept as cluster_1.kept-2.cool",
        "cells.tsv may have been edited, and is kept as cells.kept-1.tsv",
        "cluster_2.cool is out of date. It may have been edited, so it stays.",
    ):
        assert words in published.output


def test_results_that_were_listed_only_by_name_are_not_known_to_be_unchanged(published):
    kept = {"metrics.kept-1.json": "old", "spectral.tsv": "old"}
    assert _files(published.ours / "release 0.1") == RESULTS | kept


def test_the_results_of_release_0_2_are_succeeded(published):
    assert _files(published.ours / "release 0.2") == RESULTS


@pytest.mark.parametrize(
    "present", [{"pooled": "file"}, {"pooled": "folder", "pooled/a.cool": "link"}]
)
def test_what_cannot_be_copied_aside_stops_the_publishing(present, tmp_path):
    (result := tmp_path / "result_1").write_text("new")
    with pytest.raises(InputError, match="of yours, where a result is to go"):
        publish({"pooled/a.cool": result}, {}, present, "results", tmp_path)
