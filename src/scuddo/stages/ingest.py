"""Read the files of one plan, once, and store their contacts at fine bins."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from scuddo._compute.parallel import thread_map
from scuddo._messages.progress import track
from scuddo.inputs.formats.model import COOLERS
from scuddo.inputs.plan import Plan, Read

_Job = tuple[Plan, int, dict[int, Path]]

# Rough costs on one core, of the work that holds Python's lock, as all of h5py's does.
_SECONDS_PER_CELL = 1e-3
_SECONDS_PER_PIXEL = 5e-8
# That work must take this long before processes repay their start-up.
_SECONDS_FOR_PROCESSES = 5.0


def ingest(plans: Sequence[tuple[Plan, Sequence[Path]]], out: Path, threads: int = 1) -> list[Path]:
    """Write the `contacts_*.npz` of each plan, given its files in its order."""
    from scuddo.inputs.reading.part import read_part

    jobs = [
        (plan, n, {read.file: paths[read.file] for read in part})
        for plan, files in plans
        for paths in [dict(zip(plan.files, (file.absolute() for file in files), strict=True))]
        for n, part in enumerate(plan.parts)
    ]
    workers = min(threads, len(jobs))
    if workers > 1 and sum(map(_seconds, _reads(plans))) > _SECONDS_FOR_PROCESSES:
        from joblib import Parallel, delayed, parallel_config

        # Workers may outlive a change of folder.
        with parallel_config("loky", inner_max_num_threads=1):
            done = Parallel(workers, return_as="generator", batch_size=1)(
                delayed(read_part)(*job, out.absolute(), threads // workers) for job in jobs
            )
    else:
        done = _by_threads(jobs, out, threads)
    return [
        out / path.name for paths in track(done, len(jobs), "Reading contacts") for path in paths
    ]


def _reads(plans: Sequence[tuple[Plan, Sequence[Path]]]) -> list[Read]:
    return [read for plan, _ in plans for part in plan.parts for read in part]


def _by_threads(jobs: list[_Job], out: Path, threads: int) -> Iterator[list[Path]]:
    """Parts of many files go two at a time, so that one's last file leaves no core idle."""
    from scuddo.inputs.reading.part import read_part

    many = all(len(plan.parts[n]) > threads for plan, n, _ in jobs) and not threads % 2
    paired = len(jobs) // 2 * 2 * many
    yield from thread_map(lambda job: read_part(*job, out, threads // 2), jobs[:paired], 2)
    yield from (read_part(*job, out, threads) for job in jobs[paired:])


def _seconds(read: Read) -> float:
    pixels = read.rows if read.recipe.format in COOLERS else 0
    return max(len(read.cells), 1) * _SECONDS_PER_CELL + pixels * _SECONDS_PER_PIXEL
