"""A chunk's contacts, split by chromosome, so that a task is handed only the one that it imputes.

`chromosome_GGG.<chunk>.npz` is a `Chunk` on the layout of group GGG alone. Its cells keep their
rows. It has no contacts between chromosomes, and none of cells that cannot pass QC.
"""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from scuddo._genome.maps import PIXEL, Array
from scuddo.store.contacts import Chunk, Contacts
from scuddo.store.imputations import chromosome_file, chromosome_groups
from scuddo.store.packing import Packed, copy_ranges, join, pack
from scuddo.store.records import save


def split_chunk(chunk: Chunk, rows: Array, out: Path) -> Array:
    """Write these `rows`, if any, to a file for each group. Returns its pixels: (groups,)."""
    groups = chromosome_groups(chunk.layout)
    blocks = [
        _pack_groups(chunk.read(rows[block], chunk.layout), groups) for block in chunk.blocks(rows)
    ]
    pixels = np.zeros(len(groups), np.int64)
    for number, parts in enumerate(zip(*blocks, strict=True)):
        packed = join(list(parts))
        meta = {
            "name": chunk.name,
            "cells": len(chunk),
            "layout": chunk.layout.take(groups[number]).as_dict(),
        }
        arrays = {"rows": rows.astype(np.uint32), "data": packed.data}
        arrays |= {"pixels": packed.pixels[:, 0], "sizes": packed.sizes[:, 0]}
        save(out / chromosome_file(number, chunk.name), "contacts", meta, arrays)
        pixels[number] = packed.pixels.sum()
    return pixels


def _pack_groups(contacts: Contacts, groups: Iterable[list[int]]) -> list[Packed]:
    """The same cells once for each group, with bins that count from the group's start."""
    starts = contacts.lengths.cumsum().reshape(contacts.lengths.shape) - contacts.lengths
    data, packed = contacts.pixels.view(np.uint8), []
    for group in groups:
        lengths = contacts.lengths[:, group]
        pixels = np.empty(lengths.sum(), PIXEL)
        begins, sizes = (column.ravel() * PIXEL.itemsize for column in (starts[:, group], lengths))
        copy_ranges(data, begins, sizes, pixels.view(np.uint8))
        offsets = np.cumsum((0, *contacts.layout.take(group).bins[:-1]))
        first = np.repeat(np.tile(offsets, len(lengths)), lengths.ravel())
        keys = first + pixels["row"] << 32 | first + pixels["col"]
        packed.append(pack(lengths.sum(axis=1).cumsum(), keys, pixels["count"].copy()))
    return packed
