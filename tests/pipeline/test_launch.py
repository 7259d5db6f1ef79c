"""What happens before any heavy task: help, refusals, stubs, lint and profiles."""

import re
import venv

import pytest

from scuddo._pipeline import PARAMETERS
from scuddo._settings import SPECS
from tests.pipeline import engine, image
from tests.pipeline.runs import ROOT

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


def test_a_missing_sif_says_how_to_build_it(pipeline):
    run = pipeline.run("-profile", "test,apptainer", fails=True)
    assert "apptainer build scuddo.sif containers/scuddo.def" in run.output


def test_a_stub_run_goes_through_every_process(make_pipeline):
    run = make_pipeline(parser="v2").run("-profile", "test", "-stub-run")
    modules = {folder.name.upper() for folder in (ROOT / "modules/local").iterdir()}
    assert run.executed == modules - {"REFUSE_K"}


def test_lint_finds_no_error(make_pipeline):
    pipeline = make_pipeline(engine.NEWEST)
    done = pipeline.nextflow("lint", pipeline.checkout)
    files = [*pipeline.checkout.rglob("*.nf"), *pipeline.checkout.rglob("*.config")]
    assert done.returncode == 0, done.stdout
    assert f"{len(files)} files had no errors" in done.stdout


@pytest.mark.parametrize(
    ("profiles", "expected"),
    [
        (
            "test,docker,awsbatch",
            [
                "params.simulate = 60",
                "docker.enabled = true",
                "docker.runOptions = '--user $(id -u):$(id -g) --pull=never'",
                "process.executor = 'awsbatch'",
                "aws.batch.maxSpotAttempts = 5",
            ],
        ),
        (
            "podman,googlebatch",
            [
                "podman.runOptions = '--pull=never'",
                f"process.container = '{image.default_name()}'",
                "process.executor = 'google-batch'",
                "google.batch.maxSpotAttempts = 5",
            ],
        ),
        (
            "singularity,slurm",
            ["singularity.enabled = true", "/scuddo.sif'", "process.executor = 'slurm'"],
        ),
        (
            "apptainer,conda",
            ["apptainer.enabled = true", "conda.enabled = true", "/containers/environment.yml'"],
        ),
    ],
)
def test_every_profile_resolves(pipeline, profiles, expected):
    done = pipeline.nextflow("config", "-flat", "-profile", profiles, pipeline.checkout)
    assert done.returncode == 0, done.stdout
    assert [line for line in expected if line not in done.stdout] == []
