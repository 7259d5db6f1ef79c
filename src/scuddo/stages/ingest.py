"""Stage 4: read one chunk of cells onto the bins of the run."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scuddo._errors import InputError, Problems
from scuddo._maps import Layout
from scuddo._parallel import thread_map
from scuddo._progress import track
from scuddo._values import format_base_pairs
from scuddo._wording import by_remark
from scuddo.inputs.formats.model import COOLERS
from scuddo.inputs.genome.placing import USUAL_BIN_SIZES, Placer
from scuddo.inputs.plan import Plan, Read, load_plan
from scuddo.inputs.tally import Pixels, Total, merge, tally_file
from scuddo.store.contacts import CellContacts, aggregate, save_ingested

# Fewer contacts than this may all be on scaffolds, or all near the starts of chromosomes.
_TELLING_ROWS = 100
_LEAST_EXTENT = 0.55
# Reading must take this long before processes repay their start-up.
_SECONDS_FOR_PROCESSES = 3.0


class Chunk(NamedTuple):
    """A plan with its files. `seconds` is a rough estimate of the time that it takes."""

    plan: Path
    files: list[Path]
    cells: int
    seconds: float = 0.0


@dataclass
class Binned:
    """A chunk's cells in the plan's order, with what was left out and warnings."""

    pixels: list[list[Pixels]]
    all_contacts: list[float]
    cis_contacts: list[float]
    skipped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)


def ingest(plan: Path, files: Sequence[Path], out: Path, threads: int = 1) -> Path:
    """Write `out/contacts_0000.npz`, numbered as the plan. `files` are the plan's, in its order."""
    chunk = load_plan(plan)
    layout = chunk.reference.layout
    binned = read_chunk(chunk, files, threads)
    convert = _by_chromosome(layout, binned.pixels)
    return save_ingested(
        out / f"contacts_{chunk.number:04d}.npz",
        layout,
        dict(zip(chunk.cells, convert, strict=True)),
        binned.all_contacts,
        binned.cis_contacts,
        dict(sorted(binned.skipped.items())),
        binned.notes,
    )


def ingest_all(chunks: Sequence[Chunk], out: Path, threads: int) -> list[Path]:
    """Run `ingest` on every chunk, and show the progress."""
    workers = min(threads, len(chunks))
    if workers > 1 and sum(chunk.seconds for chunk in chunks) > _SECONDS_FOR_PROCESSES:
        from joblib import Parallel, delayed, parallel_config

        # h5py lets one thread work at a time. Workers may outlive a change of folder.
        with parallel_config("loky", inner_max_num_threads=1):
            done = Parallel(workers, return_as="generator", batch_size=1)(
                delayed(ingest)(
                    chunk.plan.absolute(),
                    [file.absolute() for file in chunk.files],
                    out.absolute(),
                    threads // workers,
                )
                for chunk in chunks
            )
            return [out / path.name for path in track(done, len(chunks), "Reading contacts")]
    done = (ingest(chunk.plan, chunk.files, out, threads) for chunk in chunks)
    return list(track(done, len(chunks), "Reading contacts"))


def read_chunk(
    plan: Plan, files: Sequence[Path], threads: int = 1, *, keep_trans: bool = False
) -> Binned:
    """Read all files of a plan, and raise the problems of all of them together."""
    paths = dict(zip(plan.files, files, strict=True))
    problems = Problems()

    def attempt(read: Read) -> tuple[Placer, dict[str | None, Total] | InputError]:
        placer = Placer(plan.reference, read.recipe, read.name)
        wanted = {member: span for _, member, span in read.cells}
        try:
            return placer, tally_file(
                paths[read.file], read.name, read.recipe, wanted, placer.place, keep_trans
            )
        except InputError as error:
            return placer, error

    if len(plan.reads) == 1 or all(read.recipe.format in COOLERS for read in plan.reads):
        threads = 1
    cells = len(plan.cells)
    binned = Binned([[] for _ in range(cells)], [0.0] * cells, [0.0] * cells)
    remarks: list[tuple[str, str]] = []
    placers = []
    results = thread_map(attempt, plan.reads, threads) if threads > 1 else map(attempt, plan.reads)
    for read, (placer, totals) in zip(plan.reads, results, strict=True):
        if isinstance(totals, InputError):
            problems.add(str(totals))
            continue
        placers.append((read, placer))
        for place, member, _ in read.cells:
            total = totals[member]
            binned.pixels[place].append(total.pixels)
            binned.all_contacts[place] += total.all_contacts
            binned.cis_contacts[place] += total.cis_contacts
            binned.skipped.update(total.not_contacts | total.not_used)
            remarks += [(read.name, remark) for remark in total.remarks]
    _check_fit(placers, problems)
    problems.raise_any()
    binned.notes = by_remark(remarks)
    return binned


def _check_fit(placers: Sequence[tuple[Read, Placer]], problems: Problems) -> None:
    """Faults that no single contact shows."""
    for read, placer in placers:
        telling = placer.rows >= _TELLING_ROWS and not read.recipe.chromosome
        if telling and (problem := placer.unmatched()):
            problems.add(problem)
    assumed = [(read, placer) for read, placer in placers if read.recipe.assumed]
    extent = max((placer.extent for _, placer in assumed), default=1)
    if 1e-6 < extent < _LEAST_EXTENT and sum(each.rows for _, each in assumed) >= _TELLING_ROWS:
        read = assumed[0][0]
        size = read.recipe.bin_size
        likely = next((each for each in USUAL_BIN_SIZES if each * extent <= size * 1.05), size)
        problems.add(
            f"{read.name}: as bins of {format_base_pairs(size)}, its numbers reach only "
            f"{extent:.0%} along any chromosome. Give their size, probably --input-resolution "
            f"{format_base_pairs(likely)}."
        )


def _by_chromosome(layout: Layout, cells: list[list[Pixels]]) -> Iterator[CellContacts]:
    """Each cell in its stored form. Its `Pixels`, which are twice the size, are let go."""
    chrom_of = np.repeat(np.arange(len(layout.names)), layout.bins)
    first_of = np.cumsum((0, *layout.bins))[chrom_of]
    for parts in cells:
        keys, counts = merge(parts)
        parts.clear()
        bin1, bin2 = keys >> 32, keys & 0xFFFFFFFF
        first = first_of.take(bin1)
        yield aggregate(layout, chrom_of.take(bin1), bin1 - first, bin2 - first, counts)
