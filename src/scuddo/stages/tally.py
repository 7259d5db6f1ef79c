"""The first pass over one chunk of contacts, so that the tasks after it need only sums."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from scuddo._compute.parallel import thread_map
from scuddo._genome.maps import Array
from scuddo.analyses import analyses_of
from scuddo.analyses.base import Analysis
from scuddo.analyses.cells import CellBlock, block_slices
from scuddo.analyses.counts import Summed
from scuddo.analyses.sums import BlockCounts, ChunkSums
from scuddo.biology.levels import Level
from scuddo.biology.pseudobulk import pixel_keys, pseudobulk_weights, sum_duplicates
from scuddo.biology.study import Study
from scuddo.store.contacts import Chunk
from scuddo.store.pieces import Piece, PooledGroup, make_piece, save_pieces
from scuddo.store.result_contacts import contacts_digest, save_kept_contacts

# Groups are pooled in lots, with a task for each lot, and a group's map in stripes of rows.
_LOT_CONTACTS = 200_000_000
_STRIPE_CONTACTS, _MOST_STRIPES = 2**20, 1024


class _Pooling(NamedTuple):
    """The groups that get a map, numbered through all `levels`, and the `contacts` of each.

    The cells have the `weights` (cells,) in the first level, and count in full in the others.
    """

    levels: list[Level]
    groups: list[PooledGroup]
    contacts: Array
    weights: Array


def tally(contacts: Path, study: Study, out: Path, threads: int) -> None:
    """Write `tally_<chunk>.npz`, `pieces_<lot>.<chunk>.npz`, and the chunk's file in `contacts/`.

    The pieces are the chunk's share of the groups' pseudobulk maps.
    """
    chunk, analyses = Chunk(contacts), analyses_of(study)
    pooling = _plan_pooling(study, analyses)
    places, rows = study.quality.in_chunk(chunk)
    if not study.settings.no_contacts:
        save_kept_contacts(out, chunk, rows, [study.clusters.cells[place] for place in places])
    # With the cells in the order of their groups, a block holds few groups, and gives few pieces.
    order = np.argsort(study.levels[-1].member[places], kind="stable")
    places, rows = places[order], rows[order]

    def count(block: slice) -> tuple[BlockCounts, list[Piece]]:
        cells = CellBlock(study, chunk, places[block], rows[block])
        for analysis in analyses:
            cells.counted[analysis.name] = analysis.tally(cells)
        cells.counted["contacts"] = {
            "digest": Summed(contacts_digest(chunk, cells.rows, cells.places))
        }
        return BlockCounts.of(cells), list(_pieces(cells, pooling))

    sums, pieces = ChunkSums(study), list[Piece]()
    for counts, pieces_of_block in thread_map(count, block_slices(chunk, rows), threads):
        sums.add(counts)
        pieces += pieces_of_block
    sums.save(out / f"tally_{chunk.name}.npz")

    lots = (pooling.contacts.cumsum() - pooling.contacts) // _LOT_CONTACTS
    meta: dict[str, Any] = {
        "stored": study.quality.stored.as_dict(),
        "resolution": study.quality.layout.resolution,
        "options": {analysis.name: analysis.pool_options() for analysis in analyses},
    }
    for lot in np.unique(lots).astype(int).tolist():
        in_lot = [piece for piece in pieces if lots[piece.group] == lot]
        # The first chunk writes every lot, so that a group without contacts has its files too.
        if in_lot or chunk.name == study.quality.chunks[0]:
            groups = [group for group in pooling.groups if lots[group.number] == lot]
            save_pieces(out / f"pieces_{lot}.{chunk.name}.npz", meta | {"groups": groups}, in_lot)


def _plan_pooling(study: Study, analyses: Sequence[Analysis]) -> _Pooling:
    levels = [*study.levels, *(level for analysis in analyses for level in analysis.extra_levels())]
    groups: list[PooledGroup] = []
    for position, level in enumerate(levels):
        for stem in level.stems:
            roles = {"is_described": position == 0, "has_cool": position < len(study.levels)}
            groups.append(PooledGroup(len(groups), f"{level.folder}/{stem}", **roles))
    # Where a cell is weighed down for the analyses, the files get a second map with plain sums.
    main, weights = study.main, pseudobulk_weights(study.depth, study.main.member)
    if len(dominated := np.unique(main.member[weights < 1])):
        for number in dominated.tolist():
            groups.append(groups[number]._replace(number=len(groups), is_described=False))
            groups[number] = groups[number]._replace(has_cool=False, is_written=False)
        levels.append(main.only(dominated))
    return _Pooling(levels, groups, np.hstack([study.contacts(level) for level in levels]), weights)


def _pieces(cells: CellBlock, pooling: _Pooling) -> Iterator[Piece]:
    """The block's share of the map of each group that it has cells of."""
    between_lengths, between = cells.between
    cis_by_cell = np.split(cells.pixels, cells.lengths.sum(axis=1).cumsum()[:-1])
    between_by_cell = np.split(between, between_lengths.cumsum(dtype=int)[:-1])
    first_group, bins = 0, sum(cells.layout.bins)
    for position, level in enumerate(pooling.levels):
        member = level.member[cells.places]
        weights = np.ones(len(member)) if position else pooling.weights[cells.places]
        for number in np.unique(member[member >= 0]).tolist():
            rows, group = np.flatnonzero(member == number), first_group + number
            pixels = _joined(cis_by_cell, rows, weights), _joined(between_by_cell, rows, weights)
            keys, counts = sum_duplicates(*pixel_keys(cells.layout, cells.lengths[rows], *pixels))
            stripes = min(int(pooling.contacts[group] // _STRIPE_CONTACTS) + 1, _MOST_STRIPES)
            cuts = np.searchsorted(keys, np.arange(stripes + 1) * bins // stripes * bins)
            for stripe in np.flatnonzero(np.diff(cuts)).tolist():
                span = slice(cuts[stripe], cuts[stripe + 1])
                yield make_piece(group, stripe, keys[span], counts[span])
        first_group += len(level)


def _joined(by_cell: list[Array], rows: Array, weights: Array) -> Array:
    """The weighted pixels of these cells. They are copied as bytes, which NumPy does far faster."""
    pixels = np.concatenate([by_cell[row].view(np.uint8) for row in rows]).view(by_cell[0].dtype)
    if (weights[rows] < 1).any():
        pixels["count"] *= np.repeat(weights[rows], [len(by_cell[row]) for row in rows])
    return pixels
