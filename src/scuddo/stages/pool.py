"""Add up the pieces of some groups' maps, and write each map at every resolution, balanced."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from scuddo._compute.parallel import ahead, thread_map
from scuddo._compute.scratch import large_zeros
from scuddo._genome.maps import Array, Layout
from scuddo.biology import pseudobulk
from scuddo.biology.balancing import BalancingWeights, balance
from scuddo.biology.boundaries import GroupBoundaries
from scuddo.biology.insulation import Insulation, find_boundaries, supported_insulation
from scuddo.biology.pseudobulk import Pseudobulk
from scuddo.inputs.genome.assemblies import genome_with
from scuddo.inputs.genome.names import parse_name
from scuddo.outputs.formats.coolers import GenomePixels, write_cool
from scuddo.outputs.formats.mcool import write_mcool
from scuddo.outputs.formats.tracks import write_boundaries, write_track
from scuddo.store.profiles import drawn_factor
from scuddo.store.records import save
from scuddo.store.tallies import Pieces, squeezed

# With fewer in a group, the steps are so short that threads only fight over Python's lock.
_PIXELS_FOR_THREADS = 1_500_000


def pool(pieces: Sequence[Path], out: Path, threads: int) -> None:
    """For each group of one lot, write its maps and domains in `pooled/`, and `maps_N.npz`."""
    found = Pieces(pieces)
    pixels = {group: found.measure(group)[0] for group, _ in found.meta["groups"]}
    groups = sorted(found.meta["groups"], key=lambda each: -pixels[each[0]])
    threads = threads if sum(pixels.values()) >= _PIXELS_FOR_THREADS * len(pixels) else 1

    def of_group(n: int) -> None:
        # The last groups have the idle threads to help them.
        helpers = threads // (len(groups) % threads) if n >= len(groups) // threads * threads else 1
        _pool(found, groups[n][0], groups[n][1], out, helpers)

    for _ in thread_map(of_group, range(len(groups)), threads):
        pass


def _pool(pieces: Pieces, group: int, stem: str, out: Path, threads: int) -> None:
    stored, resolution = Layout.from_dict(pieces.meta["stored"]), pieces.meta["resolution"]
    names = (parse_name(name).standard for name in stored.names)
    assembly = genome_with(dict(zip(names, stored.sizes, strict=True)))
    maps: dict[str, Array] = {}
    domains: list[GroupBoundaries] = []
    # Subclusters and states get their maps, but no tracks.
    is_described = group < pieces.meta["described"]

    def levels() -> Iterator[tuple[Pseudobulk, BalancingWeights]]:
        sizes = pseudobulk.zoom_resolutions(stored.resolution, resolution)
        for pooled in _coarser(pieces, group, sizes, out, threads):
            layout = pooled.layout
            if layout.resolution == resolution:
                parts = list(pooled.cis_pixels())
                write_cool(out / f"pooled/{stem}.cool", layout, _joined(parts, layout), assembly)
                for c, part in enumerate(parts if is_described else ()):
                    drawn = pseudobulk.dense_map(*part, layout.bins[c], drawn_factor(layout))
                    maps[f"drawn_{c}"] = squeezed(drawn)
            if is_described and layout.resolution == pieces.meta["track_resolution"]:
                for c, part in enumerate(pooled.cis_pixels()):
                    maps[f"track_{c}"] = squeezed(pseudobulk.dense_map(*part, layout.bins[c]))
            weights = balance(pooled)
            if is_described and not domains:
                found = supported_insulation(
                    pooled, weights.values, last=layout.resolution == sizes[-1]
                )
                if found:
                    domains.append(_write_domains(found, out / "pooled", stem))
            yield pooled, weights

    write_mcool(
        out / f"pooled/{stem}.mcool", ahead(levels(), 1) if threads > 1 else levels(), assembly
    )
    size = None
    if is_described:
        size, maps["boundaries"], maps["strengths"] = domains[0]
    save(out / f"maps_{group}.npz", "maps", {"group": group, "insulation_resolution": size}, maps)


def _write_domains(insulation: Insulation, folder: Path, stem: str) -> GroupBoundaries:
    layout, (bins, strengths) = insulation.layout, find_boundaries(insulation)
    write_track(folder / f"{stem}.insulation.bedGraph", layout, insulation.score, ())
    write_boundaries(folder / f"{stem}.boundaries.bed", layout, bins, strengths)
    return GroupBoundaries(layout.resolution, bins, strengths)


def _coarser(
    pieces: Pieces, group: int, sizes: list[int], out: Path, threads: int
) -> Iterator[Pseudobulk]:
    """The group's map at each size, made from the coarsest that fits, and held while needed."""
    out.mkdir(parents=True, exist_ok=True)
    zeros, (most, is_whole) = partial(large_zeros, folder=out), pieces.measure(group)
    stored, stripes = Layout.from_dict(pieces.meta["stored"]), pieces.stripes(group)
    finest = pseudobulk.assemble(
        stored, thread_map(pseudobulk.sum_pixels, stripes, threads), most, is_whole, zeros
    )
    source = {size: max(s for s in sizes if s < size and size % s == 0) for size in sizes[1:]}
    held = {sizes[0]: finest}
    del finest
    for size in sizes:
        if size in source:
            held[size] = held[source.pop(size)].coarsen(size, zeros)
        yield held[size]
        held = {each: pooled for each, pooled in held.items() if each in source.values()}


def _joined(parts: list[tuple[Array, Array, Array]], layout: Layout) -> GenomePixels:
    first = np.repeat(np.cumsum((0, *layout.bins[:-1])), [len(part[0]) for part in parts])
    rows, columns, counts = map(np.concatenate, zip(*parts, strict=True))
    return GenomePixels(first + rows, first + columns, counts)
