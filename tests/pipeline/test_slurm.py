"""The test profile on a real Slurm, under the oldest Nextflow that is supported."""

import json
import re
from pathlib import Path

import pytest

from tests.pipeline import engine, slurm

pytestmark = pytest.mark.pipeline


@pytest.fixture
def cluster():
    if reason := slurm.obstacle():
        pytest.skip(reason)
    with slurm.cluster() as environment:
        yield environment


def test_every_task_is_a_job_and_the_types_are_found(make_pipeline, cluster):
    pipeline = make_pipeline(engine.OLDEST, **cluster)
    run = pipeline.run(
        *("-profile", "test,slurm", "--queue", slurm.PARTITION, "--no_report"),
        *("--max_time", "30.m", "--threads", "3", "--diagonals", "2"),
        config="executor.pollInterval = '200 ms'",
    )
    assert f"version {engine.OLDEST}" in run.output
    assert len({int(task["native_id"]) for task in run.tasks}) == len(run.tasks)
    assert (
        json.loads((pipeline.results / "metrics.json").read_text())["clusterings"][0]["ari"] > 0.8
    )

    folder = Path(run.of("CLUSTER")[0]["workdir"])
    requests = re.findall(r"#SBATCH (.*)", (folder / ".command.run").read_text())
    assert {f"-p {slurm.PARTITION}", "-c 3", "-t 00:30:00"} <= set(requests)
    assert "OPENBLAS_NUM_THREADS=3" in (folder / ".command.sh").read_text()
