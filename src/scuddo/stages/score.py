"""Give each cell of one chunk its gene scores and its A/B scores."""

from pathlib import Path

from scuddo._compute.parallel import thread_map
from scuddo._maps import Array
from scuddo.biology import compartments, genes, profiles
from scuddo.biology.study import Study
from scuddo.store.contacts import Chunk
from scuddo.store.profiles import Profiles
from scuddo.store.tallies import save_scores, score_fields

# A bound on a block's cells times bins.
_BLOCK_SCORES = 2**21


def score(contacts: Path, study: Study, found: Profiles, out: Path, threads: int) -> None:
    """Write `scores_<chunk>.npz`. A/B scores rest on the compartments of all groups together."""
    chunk, stored = Chunk(contacts), study.quality.stored
    places, rows = study.quality.in_chunk(chunk)
    fine, usual = map(stored.at, compartments.track_resolutions(stored, study.contacts))
    track = compartments.coarsen_track(found.tracks[-1], fine, usual)

    def of_block(block: slice) -> tuple[Array, dict[str, Array]]:
        cells, by_gene = chunk.read(rows[block], stored), None
        if study.bodies:
            by_distance = profiles.distance_profiles(stored, cells.lengths, cells.pixels)
            observed = genes.observed_contacts(stored, cells.lengths, cells.pixels, study.bodies)
            by_gene = genes.gene_scores(
                observed, genes.expected_contacts(by_distance, study.bodies), study.bodies
            )
        by_bin = compartments.ab_scores(stored, usual, cells.lengths, cells.pixels, track)
        return places[block], score_fields(by_bin, by_gene)

    most = max(1, _BLOCK_SCORES // len(track))
    blocks = [
        slice(start, min(start + most, block.stop))
        for block in chunk.blocks(rows)
        for start in range(block.start, block.stop, most)
    ]
    save_scores(out / f"scores_{chunk.name}.npz", list(thread_map(of_block, blocks, threads)))
