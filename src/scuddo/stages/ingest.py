"""Read the files of one plan, once, and store their contacts at fine bins."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from scuddo._compute.parallel import thread_map
from scuddo._messages.progress import track
from scuddo.inputs.formats.model import COOLERS
from scuddo.inputs.plan import Plan, Read

# Rough times on one core of the work that threads cannot share, because it holds Python's global
# interpreter lock. All reading with h5py is of that kind.
_SECONDS_PER_CELL = 1e-3
_SECONDS_PER_PIXEL = 5e-8
# Worker processes repay their start-up only if that work takes longer than this.
_SECONDS_FOR_PROCESSES = 5.0


class _Job(NamedTuple):
    """One part of a plan. `paths` has its files, by their index in the listing."""

    plan: Plan
    part: int
    paths: dict[int, Path]

    @property
    def reads(self) -> list[Read]:
        return self.plan.parts[self.part]


def ingest(plans: Sequence[tuple[Plan, Sequence[Path]]], out: Path, threads: int = 1) -> list[Path]:
    """Write the chunks of contacts, `contacts_*.npz`, and return their paths.

    Parameters
    ----------
    plans
        Each plan, with the paths of its files in the order of `Plan.files`.
    out
        The folder to write to.
    threads
        The number of cores to use, as threads or as worker processes.
    """
    from scuddo.inputs.reading.part import read_part

    jobs = []
    for plan, files in plans:
        paths = dict(zip(plan.files, (file.absolute() for file in files), strict=True))
        for part, reads in enumerate(plan.parts):
            jobs.append(_Job(plan, part, {read.file: paths[read.file] for read in reads}))
    workers = min(threads, len(jobs))
    locked_seconds = sum(_locked_seconds(read) for job in jobs for read in job.reads)
    if workers > 1 and locked_seconds > _SECONDS_FOR_PROCESSES:
        from joblib import Parallel, delayed, parallel_config

        # A reused worker keeps the current folder that it started in, so it gets absolute paths.
        with parallel_config("loky", inner_max_num_threads=1):
            written = Parallel(workers, return_as="generator", batch_size=1)(
                delayed(read_part)(*job, out.absolute(), threads // workers) for job in jobs
            )
    else:
        written = _read_with_threads(jobs, out, threads)
    tracked = track(written, len(jobs), "Reading contacts")
    return [out / chunk.name for chunks in tracked for chunk in chunks]


def _read_with_threads(jobs: list[_Job], out: Path, threads: int) -> Iterator[list[Path]]:
    """Yield the chunks of each job.

    If every job has many files, two run at a time with half of the threads each. Then no core is
    idle while the last file of a job is read.
    """
    from scuddo.inputs.reading.part import read_part

    run_in_pairs = all(len(job.reads) > threads for job in jobs) and threads % 2 == 0
    paired = len(jobs) // 2 * 2 if run_in_pairs else 0
    yield from thread_map(lambda job: read_part(*job, out, threads // 2), jobs[:paired], 2)
    yield from (read_part(*job, out, threads) for job in jobs[paired:])


def _locked_seconds(read: Read) -> float:
    """Return the estimated time for which reading this file holds the interpreter lock."""
    pixels = read.rows if read.recipe.format in COOLERS else 0
    return max(len(read.cells), 1) * _SECONDS_PER_CELL + pixels * _SECONDS_PER_PIXEL
