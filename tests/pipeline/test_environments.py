"""The test profile under real Apptainer and conda."""

import json
import os
import shutil
import subprocess
from dataclasses import replace
from types import SimpleNamespace

import pytest
import yaml
from packaging.utils import canonicalize_name

from scuddo.outputs.succession import RECORD, load_record
from tests.pipeline import apptainer, image
from tests.pipeline.runs import OPT_IN, ROOT, copy_checkout, recorded, result_files

pytestmark = pytest.mark.pipeline
opt_in = pytest.mark.skipif(not os.environ.get(OPT_IN), reason=f"takes minutes: set {OPT_IN}=1")

# The first three settings are those of nf-core's biowulf profile. The checkout is mounted as
# Nextflow would mount one at /opt/scuddo. Root needs --no-privs where it lacks a capability.
SITE = """
process.scratch = true
process.stageOutMode = 'rsync'
cleanup = true
apptainer.runOptions = '--no-privs --bind %s:/opt/scuddo'
"""


def _assert_complete(results):
    """The three simulated types were found, and every recorded result is a whole, real file."""
    assert json.loads((results / "metrics.json").read_text())["clusterings"][0]["ari"] > 0.8
    assert recorded(results) == result_files(results) >= {"scuddo.h5ad", "multiqc_report.html"}
    for name, entry in load_record(results / RECORD).items():
        assert entry.matches(results / name) and not (results / name).is_symlink(), name


@pytest.fixture(scope="module")
def with_apptainer():
    if reason := apptainer.obstacle():
        pytest.skip(reason)
    if not shutil.which("rsync"):
        pytest.skip("rsync is not installed")


@pytest.fixture(scope="module")
def biowulf(with_apptainer, make_pipeline, built_image):
    sif = apptainer.convert(built_image)
    pipeline = make_pipeline(PATH=f"{apptainer.PROGRAMS}:{os.environ['PATH']}")
    typed = ("-profile", "test,apptainer", "--container", sif)
    run = pipeline.run(*typed, config=SITE % pipeline.checkout)
    return SimpleNamespace(pipeline=pipeline, run=run, sif=sif)


def test_every_task_runs_under_apptainer_with_a_checkout_in_opt(biowulf):
    assert {task["container"] for task in biowulf.run.tasks} == {str(biowulf.sif)}
    assert {"PREFLIGHT", "IMPUTE", "REPORT", "PUBLISH"} <= biowulf.run.executed
    log = (biowulf.pipeline.folder / ".nextflow.log").read_text()
    assert "Results: results/multiqc_report.html" in log


def test_the_results_outlive_scratch_space_and_the_work_folder(biowulf):
    work = biowulf.pipeline.folder / "work"
    assert [path for path in work.rglob("*") if not path.is_dir()] == []
    _assert_complete(biowulf.pipeline.results)
    assert (biowulf.pipeline.results / "simulated/cells.scool").stat().st_size > 0


@opt_in
def test_the_definition_builds_without_root_or_fakeroot(with_apptainer, built_image):
    """The base lacks `ps`, as the default one does, so that apt-get has to run."""
    lean = "localhost/scuddo-test-base:without-ps"
    # Apptainer mounts a file into a build only where the base has one.
    steps = ["dpkg --purge procps", *(f"install -D /dev/null {name}" for name in image.pip_files())]
    recipe = f"FROM {image.BASE}\nRUN {' && '.join(steps)}\n"
    image.podman("build", "--pull=never", "--tag", lean, "-", input=recipe, check=True)
    with apptainer.build_folder() as folder:
        copy_checkout(ROOT, folder)
        for name in ("pyproject.toml", "README.md", "LICENSE"):
            shutil.copy(ROOT / name, folder)
        apptainer.save(lean, folder / "base.tar")
        options = ["--build-arg=BOOTSTRAP=docker-archive", "--build-arg=BASE=base.tar"]
        options += ["--ignore-fakeroot-command", *(f"--bind={name}" for name in image.pip_files())]
        sif = apptainer.build(folder, "containers/scuddo.def", *options)
        check = "ps && scuddo --version && cat /scuddo-env/lib/*/*/scuddo-*/licenses/LICENSE"
        command = [apptainer.PROGRAMS / "apptainer", "exec", "--no-privs", sif, "sh", "-c", check]
        done = subprocess.run(command, capture_output=True, text=True)
    assert (ROOT / "LICENSE").read_text() in done.stdout, done.stderr


@opt_in
def test_micromamba_installs_only_what_is_listed_from_a_read_only_checkout(make_pipeline, tmp_path):
    if not shutil.which("micromamba") or os.geteuid():
        pytest.skip("needs micromamba, and root to mount the checkout read-only")
    checkout = copy_checkout(ROOT, tmp_path / "checkout")
    pipeline = make_pipeline(PATH=os.environ["PATH"], PYTHONPATH="")
    # Root ignores permissions, so the checkout is mounted read-only for this one command.
    mount = [
        "unshare",
        "--mount",
        "sh",
        "-c",
        'mount --bind -o ro "$0" "$0" && exec "$@"',
        checkout,
    ]
    pipeline = replace(pipeline, checkout=checkout, launcher=[*mount, *pipeline.launcher])
    pipeline.run("-profile", "test,conda", config="conda.useMicromamba = true", seconds=1400)
    _assert_complete(pipeline.results)

    listed = yaml.safe_load((ROOT / "containers/environment.yml").read_text())["dependencies"][-1]
    (environment,) = pipeline.folder.glob("work/conda/env-*")
    from_conda = {path.name.rsplit("-", 2)[0] for path in environment.glob("conda-meta/*.json")}
    packages = environment.glob("lib/python3.11/site-packages/*.dist-info")
    versions = dict(path.stem.split("-") for path in packages)
    installed = {f"{canonicalize_name(name)}=={version}" for name, version in versions.items()}
    from_pip = {pin for pin in installed if pin.partition("=")[0] not in from_conda}
    assert from_pip <= set(listed["pip"]) <= installed
