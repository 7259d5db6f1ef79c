"""Time and memory of whole processes, and Markdown tables."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

_POOLS = ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON")


@dataclass(frozen=True)
class Command:
    """A process, which may use `cores` cores and as many threads. `outdir` is removed first."""

    line: Sequence[object]
    cores: int
    outdir: Path | None = None


@dataclass(frozen=True)
class Cost:
    seconds: float
    gigabytes: float
    output: str


def measure(command: Command) -> Cost:
    """Memory is the peak of the process and its children together, sampled five times a second."""
    if command.outdir:
        shutil.rmtree(command.outdir, ignore_errors=True)
    allowed = sorted(os.sched_getaffinity(0))[: command.cores]
    pools = {f"{pool}_NUM_THREADS": str(command.cores) for pool in _POOLS}
    peak, ended = 0, threading.Event()

    def watch(root: psutil.Process) -> None:
        nonlocal peak
        while not ended.wait(0.2):
            with suppress(psutil.Error):
                family = [root, *root.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))

    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as log:
        started = time.perf_counter()
        process = subprocess.Popen(
            [str(word) for word in command.line],
            stdout=output,
            stderr=log,
            env=os.environ | pools,
            preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        )
        watcher = threading.Thread(target=watch, args=[psutil.Process(process.pid)])
        watcher.start()
        process.wait()
        seconds = time.perf_counter() - started
        ended.set()
        watcher.join()
        output.seek(0)
        log.seek(0)
        if process.returncode:
            sys.exit(f"{command.line} failed:\n{log.read()}")
        return Cost(seconds, peak / 1e9, output.read())


def side_by_side(commands: Mapping[str, Command], repeats: int) -> dict[str, Cost]:
    """The median cost of each command. They take turns, so that drift touches all alike."""
    before = psutil.cpu_times()
    rounds = [{name: measure(each) for name, each in commands.items()} for _ in range(repeats)]
    after = psutil.cpu_times()
    # A virtual machine's host slows a run on two cores more than one on a single core.
    stolen = (after.steal - before.steal) / (sum(after) - sum(before))
    print(f"\nThe host took {stolen:.0%} of the cores' time.")
    return {
        name: Cost(
            statistics.median(each[name].seconds for each in rounds),
            max(each[name].gigabytes for each in rounds),
            rounds[-1][name].output,
        )
        for name in commands
    }


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
