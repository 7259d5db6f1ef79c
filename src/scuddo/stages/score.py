"""Give each cell of one chunk its gene scores, its A/B scores and its insulation."""

from pathlib import Path

from scuddo._compute.parallel import thread_map
from scuddo._genome.maps import Array
from scuddo.biology import boundaries, compartments, genes, profiles
from scuddo.biology.boundaries import Boundaries
from scuddo.biology.study import Study
from scuddo.store.contacts import Chunk
from scuddo.store.profiles import Profiles
from scuddo.store.tallies import save_scores, score_fields, sparse_fields

# A bound on a block's cells times bins.
_BLOCK_SCORES = 2**21


def score(contacts: Path, study: Study, found: Profiles, out: Path, threads: int) -> None:
    """Write `scores_<chunk>.npz`. A/B scores rest on the compartments of all groups together.

    It also has the groups' sums by which their boundaries are compared.
    """
    chunk, stored = Chunk(contacts), study.quality.stored
    places, rows = study.quality.in_chunk(chunk)
    fine, usual = map(stored.at, compartments.track_resolutions(stored, study.contacts))
    track = compartments.coarsen_track(found.tracks[-1], fine, usual)
    sites = Boundaries(stored.at(found.boundary_resolution), found.boundaries)

    def of_block(block: slice) -> tuple[dict[str, Array], tuple[Array, Array]]:
        cells, by_gene = chunk.read(rows[block], stored), None
        if study.bodies:
            by_distance = profiles.distance_profiles(stored, cells.lengths, cells.pixels)
            observed = genes.observed_contacts(stored, cells.lengths, cells.pixels, study.bodies)
            by_gene = genes.gene_scores(
                observed, genes.expected_contacts(by_distance, study.bodies), study.bodies
            )
        by_bin = compartments.ab_scores(stored, usual, cells.lengths, cells.pixels, track)
        crossing = boundaries.crossing_contacts(stored, cells.lengths, cells.pixels, sites)
        return score_fields(by_bin, boundaries.cell_insulation(*crossing), by_gene), crossing

    most = max(1, _BLOCK_SCORES // max(len(track), len(sites)))
    blocks = [
        slice(start, min(start + most, block.stop))
        for block in chunk.blocks(rows)
        for start in range(block.start, block.stop, most)
    ]
    scored, moments = [], {level.kind: sites.empty_moments(level) for level in study.compared}
    for block, (fields, crossing) in zip(
        blocks, thread_map(of_block, blocks, threads), strict=True
    ):
        scored.append((at := places[block], fields))
        for level in study.compared:
            cells = study.scales[at], level.held_out[:, at]
            boundaries.add_crossings(moments[level.kind], *crossing, *cells)
    sums: dict[str, Array] = {}
    for kind, each in moments.items():
        sums |= sparse_fields(f"{kind}.tested", each.tested)
        sums |= sparse_fields(f"{kind}.totals", each.totals)
    save_scores(out / f"scores_{chunk.name}.npz", scored, sums)
