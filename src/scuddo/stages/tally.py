"""Count what describes the groups in one chunk of contacts, so that later tasks see only sums."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from scuddo._compute.parallel import thread_map
from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array
from scuddo.biology import genes, profiles, pseudobulk
from scuddo.biology.compartments import track_resolutions
from scuddo.biology.study import Study
from scuddo.store.contacts import Chunk
from scuddo.store.records import save
from scuddo.store.tallies import Piece, make_piece, save_pieces, sparse_fields

# Groups are pooled in lots, a task for each, and a group's map in stripes of rows.
_LOT_CONTACTS = 200_000_000
_STRIPE_CONTACTS, _MOST_STRIPES = 2**20, 1024


class _Block(NamedTuple):
    """`features` has, for `tiles` and `genes`, x (cells, features) and n (cells, strata)."""

    pieces: list[Piece]
    counts: profiles.ContactCounts
    features: dict[str, tuple[csr_matrix, Array]]


def tally(contacts: Path, study: Study, out: Path, threads: int) -> None:
    """Write `tally_<chunk>.npz`, and `pieces_<lot>.<chunk>.npz` with the groups' pooled pixels."""
    chunk, quality = Chunk(contacts), study.quality
    places, rows = quality.in_chunk(chunk)
    # Finer groups are numbered through the coarser, so this sorts the cells at every level.
    order = np.argsort(study.levels[-1].member[places], kind="stable")
    places, rows = places[order], rows[order]
    edges = profiles.distance_edges(quality.layout)
    by_distance = np.zeros((len(places), len(study.fine_edges) - 1))
    by_band = np.zeros((len(places), FOLDS, len(edges) - 1))
    sums, pieces, blocks = list(study.empty_moments()), [], chunk.blocks(rows)

    counted = thread_map(
        lambda span: _count(chunk, places[span], rows[span], study), blocks, threads
    )
    for block, span in zip(counted, blocks, strict=True):
        pieces += block.pieces
        by_distance[span], by_band[span] = block.counts.by_distance, block.counts.by_band
        for level, kind, each in sums:
            each.add(
                *block.features[kind], study.scales[places[span]], level.held_out[:, places[span]]
            )

    arrays = {"places": places, "by_distance": by_distance, "by_band": by_band}
    if study.typical in places:
        example = chunk.read(rows[places == study.typical], quality.layout)
        arrays |= {"example_lengths": example.lengths[0], "example": example.pixels}
    for level, kind, each in sums:
        arrays |= sparse_fields(f"{level.kind}.{kind}.tested", each.tested)
        arrays |= sparse_fields(f"{level.kind}.{kind}.totals", each.totals)
    save(out / f"tally_{chunk.name}.npz", "tally", {}, arrays)

    lots = (study.pooled_contacts.cumsum() - study.pooled_contacts) // _LOT_CONTACTS
    for lot in np.unique(lots).astype(int).tolist():
        in_lot = [each for each in pieces if lots[each.group] == lot]
        # The first chunk speaks for every lot, so that a group without contacts has its files too.
        if in_lot or chunk.name == quality.chunks[0]:
            meta = _meta(study, np.flatnonzero(lots == lot).tolist())
            save_pieces(out / f"pieces_{lot}.{chunk.name}.npz", meta, in_lot)


def _count(chunk: Chunk, places: Array, rows: Array, study: Study) -> _Block:
    stored = study.quality.stored
    cells = chunk.read(rows, stored)
    counts = profiles.count_contacts(
        stored, study.quality.layout, cells.lengths, cells.pixels, study.tiles
    )
    features = {"tiles": (counts.by_tile, counts.by_stratum)}
    if study.bodies:
        observed = genes.observed_contacts(stored, cells.lengths, cells.pixels, study.bodies)
        features["genes"] = (
            observed,
            np.tile(genes.expected_contacts(counts.by_distance, study.bodies), FOLDS),
        )

    lengths, between = chunk.between(rows, stored)
    starts = [np.r_[0, each.cumsum(dtype=int)] for each in (cells.lengths.sum(axis=1), lengths)]
    pieces, bins = [], sum(stored.bins)
    for group, low, high in _spans(study, places):
        within, across = (slice(each[low], each[high]) for each in starts)
        pixels = cells.lengths[low:high], cells.pixels[within], between[across]
        keys, sums = pseudobulk.sum_duplicates(*pseudobulk.pixel_keys(stored, *pixels))
        stripes = min(int(study.pooled_contacts[group] // _STRIPE_CONTACTS) + 1, _MOST_STRIPES)
        cuts = np.searchsorted(keys, np.arange(stripes + 1) * bins // stripes * bins)
        for n in np.flatnonzero(np.diff(cuts)).tolist():
            pieces.append(
                make_piece(group, n, keys[cuts[n] : cuts[n + 1]], sums[cuts[n] : cuts[n + 1]])
            )
    return _Block(pieces, counts, features)


def _spans(study: Study, places: Array) -> Iterator[tuple[int, int, int]]:
    """Each group of every level that the sorted cells hold, and where it starts and stops."""
    first = 0
    for level in study.levels:
        member = level.member[places]
        for group in np.unique(member[member >= 0]).tolist():
            low, high = np.searchsorted(member, [group, group + 1])
            yield first + group, low, high
        first += len(level)


def _meta(study: Study, groups: list[int]) -> dict[str, Any]:
    quality, stems = study.quality, [stem for level in study.levels for stem in level.stems]
    return {
        "stored": quality.stored.as_dict(),
        "resolution": quality.layout.resolution,
        "track_resolution": track_resolutions(quality.stored, study.contacts)[0],
        "groups": [[group, stems[group]] for group in groups],
        "described": len(study.main),
    }
