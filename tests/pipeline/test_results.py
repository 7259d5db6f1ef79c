"""The pipeline replaces only its own results, by the same record and rules as the command."""

import json
import shutil
import zipfile
from dataclasses import replace
from types import SimpleNamespace

import pytest

from scuddo.outputs.ownership import publishing
from scuddo.outputs.succession import RECORD, Written
from scuddo.stages.publish import publish
from tests.pipeline.runs import ROOT, copy_checkout, path_with_fcp

pytestmark = pytest.mark.pipeline

EARLIER = {"cells.tsv": "old", "pooled/cluster_2.cool": "old", "plots/a.png": "old"}
RESULTS = {"cells.tsv": "new", "metrics.json": "new", "pooled/cluster_1.cool": "new"}
RESULTS |= {"new/table.npz": "new"}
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
    "has a file where a folder goes": ({"new": "mine"}, {"new.kept-1": "mine"}),
    "has a folder where a file goes": (
        {"metrics.json/a": "mine"},
        {"metrics.kept-1.json/a": "mine"},
    ),
    "damaged the record": (
        {RECORD: "{"},
        {"cells.kept-1.tsv": "old", "pooled/cluster_2.cool": "old", "plots/a.png": "old"},
    ),
}
STAGE_OUT = [
    (mode, scratch)
    for mode in ("copy", "move", "rsync", "rclone", "fcp")
    for scratch in ("true", "false")
]
# A task makes up the results, and the real PUBLISH_RESULTS publishes them: once for each folder.
MAKE = """
process MAKE {
    output:
    path 'results/**', emit: results
    path 'clusters.npz', emit: work

    script:
    "cp -R '${workflow.launchDir}/made' results && touch clusters.npz"
}
"""
BRANCH = """
include { MAKE as MAKE_%(name)s } from './make'
include { PUBLISH_RESULTS as PUBLISH_%(name)s } from './subworkflows/local/publish_results/main'

workflow %(name)s {
    made = MAKE_%(name)s()
    run = channel.value([outdir: %(outdir)s, settings: [outdir: '%(name)s']])
    PUBLISH_%(name)s(run, made.results.combine(made.work), channel.value(''))
}
"""
# A zip file stands in for a bucket: to Nextflow, both are a file system other than the machine's.
MAIN = """
include { globFolder ; recordFolders } from './subworkflows/local/utils/listing'

bucket = java.nio.file.FileSystems.newFileSystem(launchDir.resolve('bucket.zip'), [create: 'true'])
%s

workflow {
    %s
    [bucket: bucket.getPath('/lab'), disk: file('/lab')].each { kind, lab ->
        def top = globFolder(lab.resolve('me/cells/*/*.pairs'))
        def folders = recordFolders([lab.resolve('me/cells/a/1.pairs')], top)
        println("Probed in the ${kind}: ${folders.collect { it.toString() }.sort().join(' ')}.")
    }
    def archive = bucket
    workflow.onComplete { archive.close() }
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


def _harness(make_pipeline, checkout, folder, outdirs):
    """A pipeline that only publishes. `outdirs` has a Groovy expression for each workflow's."""
    copy = copy_checkout(checkout, folder / "checkout")
    (copy / "make.nf").write_text(MAKE)
    branches = [BRANCH % {"name": name, "outdir": outdir} for name, outdir in outdirs.items()]
    calls = [f"{name}()" for name in outdirs]
    (copy / "main.nf").write_text(MAIN % ("".join(branches), "; ".join(calls)))
    pipeline = replace(make_pipeline(PATH=path_with_fcp(folder)), checkout=copy)
    _write(pipeline.folder / "made", RESULTS)
    return pipeline


@pytest.fixture(scope="module")
def published(make_pipeline, checkout, tmp_path_factory):
    """Each history twice: in `ours` for the pipeline, and in `theirs` for the command.

    The work folder is cleaned up, so every result that is found afterwards is a real file.
    """
    folder = tmp_path_factory.mktemp("published")
    ours, theirs = folder / "pipeline", folder / "command"
    for name, (changes, _) in HISTORIES.items():
        _publish(ours / name, EARLIER)
        _write(ours / name, changes)
    _publish(ours / "swept", {"sweep.tsv": "theirs"}, by="sweep")
    _publish(ours / "linked", EARLIER)
    (ours / "linked/metrics.json").symlink_to("nowhere")
    shutil.copytree(ours, theirs, symlinks=True)
    for outdir in theirs.iterdir():
        _publish(outdir, RESULTS)
    names = {"pipeline_info/results.txt": "metrics.json\nspectral.tsv\n"}
    _write(ours / "release 0.1", names | {"metrics.json": "old", "spectral.tsv": "old"})
    shutil.copytree(ROOT / "tests/released/release_0_2", ours / "release 0.2")
    _write(ours / "nothing", {".scuddo-pipeline.partial/cells.tsv": "interrupted"})

    outdirs = {f"TO_{number}": f"file('{path}')" for number, path in enumerate(ours.iterdir())}
    outdirs["TO_BUCKET"] = "bucket.getPath('/results')"
    config = ["cleanup = true"]
    for mode, scratch in STAGE_OUT:
        if mode not in ("rsync", "rclone") or shutil.which(mode):
            name = f"{mode}_{scratch}".upper()
            _publish(ours / name, EARLIER)
            outdirs[name] = f"file('{ours / name}')"
            directives = f"stageOutMode = '{mode}'; scratch = {scratch}"
            config.append(f"process {{ withName: '{name}:.*' {{ {directives} }} }}")
    pipeline = _harness(make_pipeline, checkout, folder, outdirs)
    run = pipeline.run(config="\n".join(config))
    return SimpleNamespace(ours=ours, theirs=theirs, output=run.output, launch=pipeline.folder)


@pytest.mark.parametrize(("mode", "scratch"), STAGE_OUT)
def test_real_files_are_published_however_outputs_are_staged(published, mode, scratch):
    name = f"{mode}_{scratch}".upper()
    if not (published.ours / name).exists():
        pytest.skip(f"{mode} is not installed")
    assert _files(published.ours / name) == RESULTS
    assert not any(path.is_symlink() for path in (published.ours / name).rglob("*"))
    assert f"Results: {name}/" in published.output
    assert _files(published.launch / "work") == {}


def test_results_reach_another_file_system(published):
    with zipfile.ZipFile(published.launch / "bucket.zip") as bucket:
        files = {name: bucket.read(name).decode() for name in bucket.namelist() if name[-1] != "/"}
    assert json.loads(files.pop(f"results/{RECORD}"))["files"].keys() == RESULTS.keys()
    assert files == {f"results/{name}": text for name, text in RESULTS.items()}


def test_no_folder_of_a_bucket_is_probed_above_the_input(published):
    assert "Probed in the bucket: /lab/me/cells /lab/me/cells/a." in published.output
    assert "Probed in the disk: /lab/me /lab/me/cells /lab/me/cells/a." in published.output


def test_a_copy_that_falls_short_changes_nothing(make_pipeline, checkout, tmp_path):
    """The last result is cut short after PUBLISH has seen it, as if the disk had filled up."""
    outdir = tmp_path / "results"
    _publish(outdir, EARLIER)
    _write(outdir, {"metrics.json": "mine"})
    before = _files(outdir), _record(outdir)
    pipeline = _harness(make_pipeline, checkout, tmp_path, {"ONLY": f"file('{outdir}')"})
    cut = "process { withName: PUBLISH { afterScript = ': >result_000004' } }"
    run = pipeline.run(config=f"cleanup = true\n{cut}", fails=True)
    assert "cluster_1.cool has 0 bytes in place of 3" in run.output
    assert "No earlier file there was changed" in run.output
    assert "Results:" not in run.output
    assert (_files(outdir), _record(outdir)) == before
    assert len(list(pipeline.folder.glob("work/*/*/results/cells.tsv"))) == 1


@pytest.mark.parametrize("name", HISTORIES)
def test_only_unchanged_results_are_replaced_or_removed(published, name):
    assert _files(published.ours / name) == RESULTS | HISTORIES[name][1]


@pytest.mark.parametrize("name", [*HISTORIES, "swept", "linked"])
def test_the_command_would_have_left_the_same(published, name):
    ours, theirs = published.ours / name, published.theirs / name
    assert sorted(p.name for p in ours.rglob("*")) == sorted(p.name for p in theirs.rglob("*"))
    assert (_files(ours), _record(ours)) == (_files(theirs), _record(theirs))


def test_the_user_is_warned(published):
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


def test_no_file_is_hashed_twice_and_one_that_is_there_is_not_copied(tmp_path, monkeypatch):
    _publish(tmp_path / "earlier", {"same.tsv": "one", "other.tsv": "old", "edited.tsv": "old"})
    _write(tmp_path / "earlier", {"edited.tsv": "own"})
    _write(tmp_path / "new", {"same.tsv": "one", "other.tsv": "new", "edited.tsv": "new"})
    results, earlier = (
        {path.name: path for path in (tmp_path / folder).iterdir()} for folder in ("new", "earlier")
    )
    hashed, digest = [], Written.of
    monkeypatch.setattr(Written, "of", lambda path, by: hashed.append(path) or digest(path, by))
    publish(results, earlier, dict.fromkeys(earlier, "file"), "results", tmp_path)
    changes = json.loads((tmp_path / "changes.json").read_text())
    assert changes["copy"] == {"other.tsv": 3, "edited.tsv": 3}
    assert len(hashed) == len(set(hashed)) == 6
