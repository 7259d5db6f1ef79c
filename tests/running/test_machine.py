"""The limits of control groups, as Slurm and containers set them."""

import pytest

from scuddo._system import machine as _machine
from tests.inputs.support import write

JOB = "system.slice/slurmstepd.scope/job_7"
LAYOUTS = {
    "v2 under Slurm": (
        f"0::/{JOB}/step_0/task_0\n",
        {
            f"{JOB}/memory.max": "5000",
            f"{JOB}/cpu.max": "250000 100000",
            f"{JOB}/step_0/memory.max": "max",
            f"{JOB}/step_0/cpu.max": "max 100000",
            "other/memory.max": "1",
        },
    ),
    "v1 under Slurm": (
        "9:memory:/slurm/job_7/step_0\n4:cpu,cpuacct:/slurm/job_7\n1:name=systemd:/\n",
        {
            "memory/slurm/job_7/memory.limit_in_bytes": "5000",
            "memory/memory.limit_in_bytes": "9223372036854771712",
            "cpu/slurm/job_7/cpu.cfs_quota_us": "300000",
            "cpu/slurm/job_7/cpu.cfs_period_us": "100000",
            "cpu/cpu.cfs_quota_us": "-1",
            "cpu/cpu.cfs_period_us": "100000",
        },
    ),
    "a container that sees only its own group": (
        "0::/docker/0a1b\n",
        {"memory.max": "5000", "cpu.max": "300000 100000"},
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_lowest_limit_of_any_ancestor_holds(tmp_path, monkeypatch, layout):
    membership, files = LAYOUTS[layout]
    for name, text in files.items():
        write(tmp_path / "groups" / name, text + "\n")
    monkeypatch.setattr(_machine, "_MEMBERSHIP", write(tmp_path / "cgroup", membership))
    monkeypatch.setattr(_machine, "_GROUPS", tmp_path / "groups")
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    assert (_machine.available_memory(), _machine.available_cores()) == (5000, 3)
