"""The second pass over one chunk of contacts, for the scores that depend on the groups' maps."""

from pathlib import Path

from scuddo._compute.parallel import thread_map
from scuddo.analyses import analyses_of
from scuddo.analyses.cells import CellBlock, block_slices
from scuddo.analyses.sums import BlockCounts, ChunkSums
from scuddo.biology.study import Study
from scuddo.store.contacts import Chunk


def score(contacts: Path, study: Study, profiles: Path, out: Path, threads: int) -> None:
    """Write `scores_<chunk>.npz`. `profiles` is the file of models that describe wrote."""
    chunk, analyses = Chunk(contacts), analyses_of(study, profiles)
    places, rows = study.quality.in_chunk(chunk)

    def count(block: slice) -> BlockCounts:
        cells = CellBlock(study, chunk, places[block], rows[block])
        for analysis in analyses:
            cells.counted[analysis.name] = analysis.score(cells)
        return BlockCounts.of(cells)

    sums = ChunkSums(study)
    for counts in thread_map(count, block_slices(chunk, rows), threads):
        sums.add(counts)
    sums.save(out / f"scores_{chunk.name}.npz")
