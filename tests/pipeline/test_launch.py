"""What happens before any heavy task: help, refusals, stubs and lint."""

import re
import sys
import venv
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from scuddo._settings import SPECS
from scuddo._settings.pipeline import PARAMETERS
from tests.pipeline import engine, image
from tests.pipeline.runs import ROOT, copy_checkout, path_with_fcp
from tests.pipeline.sites import write_institutions

pytestmark = pytest.mark.pipeline


def test_help_lists_every_parameter_and_writes_nothing(pipeline):
    run = pipeline.run("--help")
    assert set(re.findall(r"(?m)^  --(\w+)", run.output)) == {*SPECS, *PARAMETERS}
    assert not pipeline.results.exists()


def test_bad_parameters_are_refused_in_the_words_of_the_command(pipeline):
    bad = [["--diagonls", "3"], ["--resolution", "fine"], ["--threads", "many"]]
    run = pipeline.run("--input", "cells", *(word for pair in bad for word in pair), fails=True)
    for pair in bad:
        assert pipeline.scuddo("run", *pair, code=2).removeprefix("Error: ").strip() in run.output
    assert run.executed <= {"PREFLIGHT"}


def test_a_missing_install_says_what_to_run(pipeline, tmp_path):
    venv.create(tmp_path)
    activate = f"process.beforeScript = 'export PATH={tmp_path}/bin:$PATH PYTHONPATH='"
    run = pipeline.run("-profile", "test", config=activate, fails=True)
    assert f"pip install '{pipeline.checkout}'" in run.output
    assert f"podman build -t {image.default_name()} " in run.output


# Runs what follows the image, and notes which image that was.
SINGULARITY = """#!/bin/sh
until case $1 in *.sif) ;; *) false ;; esac; do shift; done
echo "$1" >>"$(dirname "$0")/images"
shift
PATH=%s:$PATH exec "$@"
"""
INSTITUTION = """
params.config_profile_name = 'A university'
singularity.enabled = true
process.scratch = true
process.stageOutMode = 'fcp'
process.clusterOptions = { "--account=${params.project}" }
"""


@pytest.fixture(scope="module")
def stubbed(make_pipeline, checkout, tmp_path_factory):
    """A stub run under an institution's profile, into a folder that has files of the user's.

    Of all ways to stage outputs out of scratch space, `fcp` asks the most of the modules' patterns.
    """
    site = tmp_path_factory.mktemp("site")
    (site / "singularity").write_text(SINGULARITY % Path(sys.executable).parent)
    (site / "singularity").chmod(0o755)
    write_institutions(site, {"university": INSTITUTION})
    pipeline = make_pipeline(parser="v2", PATH=path_with_fcp(site))
    pipeline = replace(pipeline, checkout=copy_checkout(checkout, site / "checkout"), outdir="out")
    (pipeline.checkout / "scuddo.sif").touch()
    for name in ("cells.tsv", "pooled/cluster_1.balanced.cool", "simulated/cells.tsv"):
        (pipeline.results / name).parent.mkdir(parents=True, exist_ok=True)
        (pipeline.results / name).write_text("mine")
    typed = ("--custom_config_base", site, "--project", "p1", "--work-dir", "scratch", "--clean")
    typed += ("--outdir", "out")
    typed += ("--imputed_maps", "1Mb")
    (pipeline.folder / "genes.bed").touch()
    run = pipeline.run("-profile", "test,university", "-stub-run", "--genes", "genes.bed", *typed)
    return SimpleNamespace(pipeline=pipeline, run=run, site=site)


def test_a_stub_run_goes_through_every_process(stubbed):
    modules = {folder.name.upper() for folder in (ROOT / "modules/local").iterdir()}
    assert stubbed.run.executed == modules - {"UNPACK"}


def test_an_npz_is_published_only_from_a_subfolder(stubbed):
    results = stubbed.pipeline.results
    published = {path.relative_to(results).as_posix() for path in results.rglob("*.npz")}
    assert published == {"contacts/cells_1.npz"}


def test_an_engine_that_the_site_enables_gets_the_sif(stubbed):
    images = (stubbed.site / "images").read_text().split()
    assert images == [str(stubbed.pipeline.checkout / "scuddo.sif")] * len(stubbed.run.tasks)


def test_the_users_files_are_kept(stubbed):
    for name in (
        "cells.kept-1.tsv",
        "pooled/cluster_1.balanced.cool",
        "simulated/cells.kept-1.tsv",
    ):
        assert (stubbed.pipeline.results / name).read_text() == "mine"
    assert "out/cells.tsv was in the way, and is kept as cells.kept-1.tsv" in stubbed.run.output
    assert (stubbed.pipeline.results / "cells.tsv").read_text() == ""


def test_clean_empties_the_work_folder(stubbed):
    work = stubbed.pipeline.folder / "scratch"
    assert all(Path(task["workdir"]).is_relative_to(work) for task in stubbed.run.tasks)
    assert [path for path in work.rglob("*") if not path.is_dir()] == []


def test_only_documented_interfaces_are_used():
    sources = [*ROOT.glob("*.config"), *ROOT.glob("conf/**/*.config"), *ROOT.glob("*.nf")]
    sources += [
        p for top in ("modules", "subworkflows", "workflows") for p in (ROOT / top).rglob("*.nf")
    ]
    internal = re.compile(r"nextflow\.[A-Z]|\.session\b|getBinding|sun\.java")
    assert [str(path) for path in sources if internal.search(path.read_text())] == []


def test_lint_finds_no_error(make_pipeline):
    pipeline = make_pipeline(engine.NEWEST)
    done = pipeline.nextflow("lint", pipeline.checkout)
    files = [*pipeline.checkout.rglob("*.nf"), *pipeline.checkout.rglob("*.config")]
    assert done.returncode == 0, done.stdout
    assert f"{len(files)} files had no errors" in done.stdout
