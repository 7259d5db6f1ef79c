"""The test profile on a real Slurm, under the oldest Nextflow that is supported."""

import json
import re
from dataclasses import replace
from pathlib import Path

import pytest

from tests.pipeline import engine, slurm

pytestmark = [pytest.mark.pipeline, pytest.mark.usefixtures("kernels")]


@pytest.fixture
def cluster():
    if reason := slurm.obstacle():
        pytest.skip(reason)
    with slurm.cluster() as environment:
        yield environment


SITE = f"""
params {{
    queue = '{slurm.PARTITION}'
    threads = 3
    max_memory = 1.5.TB
    billing = 'genomics'
}}
executor.pollInterval = '200 ms'
"""


def test_every_task_is_a_job_that_follows_the_config(make_pipeline, cluster):
    pipeline = replace(make_pipeline(engine.OLDEST, **cluster), outdir="elsewhere")
    typed = ("--no_report", "--max_time", "30.m", "--method", "scuddo", "--diagonals", "2")
    typed += ("--outdir", "elsewhere", "--work_dir", "scratch")
    run = pipeline.run("-profile", "test,slurm", *typed, config=SITE)
    assert f"version {engine.OLDEST}" in run.output
    assert len({int(task["native_id"]) for task in run.tasks}) == len(run.tasks) > 10
    assert (
        json.loads((pipeline.results / "metrics.json").read_text())["clusterings"][0]["ari"] > 0.8
    )
    assert not {"results", "work"} & {path.name for path in pipeline.folder.iterdir()}
    assert {task["queue"] for task in run.tasks} == {slurm.PARTITION}

    folder = Path(run.of("CLUSTER")[0]["workdir"])
    assert folder.is_relative_to(pipeline.folder / "scratch")
    requests = re.findall(r"#SBATCH (.*)", (folder / ".command.run").read_text())
    assert {f"-p {slurm.PARTITION}", "-c 3", "-t 00:30:00"} <= set(requests)
    assert "OPENBLAS_NUM_THREADS=3" in (folder / ".command.sh").read_text()
