"""The cores and the memory that this process may use.

A scheduler or a container sets its limits on a control group, which under Slurm or systemd is an
ancestor of the process's own. psutil reads no control group, and joblib only the root.
"""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def available_memory() -> int:
    """Bytes: the machine's memory, or the lowest limit of a control group."""
    import psutil

    limits = [psutil.virtual_memory().total]
    for group in _control_groups("memory"):
        limits += _numbers(group, "memory.max") + _numbers(group, "memory.limit_in_bytes")
    return min(limits)


def available_cores() -> int:
    """The cores that the process may run on, or the lowest quota of a control group."""
    has_affinity = hasattr(os, "sched_getaffinity")
    limits = [len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1]
    for group in _control_groups("cpu"):
        quota = _numbers(group, "cpu.max") or _numbers(
            group, "cpu.cfs_quota_us", "cpu.cfs_period_us"
        )
        if quota and min(quota) > 0:
            limits.append(math.ceil(quota[0] / quota[1]))
    return min(limits)


def _control_groups(controller: str) -> Iterator[Path]:
    """The folders of the process's groups and of their ancestors, in cgroup v1 and v2."""
    lines = ["0::/", f"0:{controller}:/"]
    with suppress(OSError):
        lines += _MEMBERSHIP.read_text().splitlines()
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            mount = _GROUPS / controller if controllers else _GROUPS
            group = PurePosixPath(name.lstrip("/"))
            yield from (mount / folder for folder in (group, *group.parents))


def _numbers(group: Path, *files: str) -> list[int]:
    """Nothing if a file is absent, or says `max` for no limit."""
    try:
        return [int(word) for file in files for word in (group / file).read_text().split()]
    except (OSError, ValueError):
        return []
