"""The pipeline replaces only its own results, by the same record and rules as the command."""

import json
import shutil
from types import SimpleNamespace

import pytest

from scuddo.outputs.ownership import RECORD, publishing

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
    "made a folder": ({"metrics.json/notes": "mine"}, {"metrics.kept-1.json/notes": "mine"}),
    "damaged the record": (
        {RECORD: "{"},
        {"cells.kept-1.tsv": "old", "pooled/cluster_2.cool": "old", "plots/a.png": "old"},
    ),
}
SCRIPT = """
include {
    allRecords ; convertedAmong ; replaceEarlier ; withoutResults
} from '%s/local/utils/results'

workflow {
    def results = files("${launchDir}/task/**")
    files("${launchDir}/pipeline/*", type: 'dir').each { folder -> replaceEarlier(folder, results) }
    def inputs = withoutResults(files("${launchDir}/pipeline/{added,edited*}/**"), allRecords())
    file("${launchDir}/inputs.txt").text = inputs.collect { path -> path.name }.sort().join(' ')
    def top = files("${launchDir}/pipeline/nothing/*", type: 'any')
    def made = convertedAmong(files("${launchDir}/converted/*"), allRecords())
    def left = withoutResults(top, allRecords())
    file("${launchDir}/made").text = (left + made).collect { it.name }.join(' ')
}
"""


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
def published(make_pipeline):
    """Each history twice: under `pipeline` and under `command`, which then published there."""
    pipeline = make_pipeline()
    ours, theirs = pipeline.folder / "pipeline", pipeline.folder / "command"
    for name, (changes, _) in HISTORIES.items():
        _publish(ours / name, EARLIER)
        _write(ours / name, changes)
    _publish(ours / "swept", {"sweep.tsv": "theirs"}, by="sweep")
    _publish(ours / "linked", EARLIER)
    (ours / "linked/cells.tsv").rename(pipeline.folder / "moved.tsv")
    (ours / "linked/cells.tsv").symlink_to(pipeline.folder / "moved.tsv")
    shutil.copytree(ours, theirs, symlinks=True)
    for folder in theirs.iterdir():
        _publish(folder, RESULTS)
    _publish(pipeline.folder / "converted", {"all.scool": "ours"}, by="convert:all.scool")
    _write(pipeline.folder / "converted", {"cell.pairs": "mine"})
    names = {"pipeline_info/results.txt": "metrics.json\nspectral.tsv\n"}
    _write(ours / "release 0.1", names | {"metrics.json": "old", "spectral.tsv": "old"})

    _write(pipeline.folder / "task/00" / ("0" * 30), RESULTS | {"clusters.npz": "internal"})
    (pipeline.folder / "publish.nf").write_text(SCRIPT % (pipeline.checkout / "subworkflows"))
    done = pipeline.nextflow("run", "publish.nf")
    assert done.returncode == 0, done.stdout
    return SimpleNamespace(ours=ours, theirs=theirs, output=done.stdout)


@pytest.mark.parametrize("name", HISTORIES)
def test_only_unchanged_results_are_replaced_or_removed(published, name):
    assert _files(published.ours / name) == RESULTS | HISTORIES[name][1]


@pytest.mark.parametrize("name", [*HISTORIES, "swept", "linked"])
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


def test_results_are_not_taken_for_input(published):
    found = (published.ours.parent / "inputs.txt").read_text().split()
    assert found == ["cluster_1.balanced.cool", "cluster_9.cool"]


def test_a_folder_of_results_is_passed_over_and_converted_files_are_known(published):
    assert (published.ours.parent / "made").read_text() == "all.scool"
