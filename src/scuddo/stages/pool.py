"""Add up the pieces of some groups' maps, and write each map at every resolution, balanced."""

from collections import deque
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

import scuddo.analyses
from scuddo._compute.parallel import ahead, thread_map
from scuddo._compute.scratch import large_zeros
from scuddo._genome.maps import Layout
from scuddo.analyses.base import PooledMap
from scuddo.biology import pseudobulk
from scuddo.biology.balancing import BalancingWeights, balance
from scuddo.biology.pseudobulk import Pseudobulk
from scuddo.inputs.genome.assemblies import genome_with
from scuddo.inputs.genome.names import parse_name
from scuddo.outputs.formats.coolers import GenomePixels, write_cool
from scuddo.outputs.formats.mcool import write_mcool
from scuddo.store.compressed import Compressed, compress, save_compressed
from scuddo.store.pieces import Pieces, PooledGroup

# With fewer pixels in a group, the steps are so short that threads only contend for the GIL.
_PIXELS_FOR_THREADS = 1_500_000


def pool(files: Sequence[Path], out: Path, threads: int) -> None:
    """For each group of one lot, write its maps, and `maps_N.npz` with what the analyses keep."""
    pieces = Pieces(files)
    groups = [PooledGroup(*fields) for fields in pieces.meta["groups"]]
    pixels = {group: pieces.measure(group.number)[0] for group in groups}
    groups.sort(key=lambda group: -pixels[group])
    threads = threads if sum(pixels.values()) >= _PIXELS_FOR_THREADS * len(pixels) else 1

    def pool_group(position: int) -> None:
        # The groups of the last, incomplete round share the threads that would be idle.
        is_last_round = position >= len(groups) // threads * threads
        _pool(
            pieces,
            groups[position],
            out,
            threads // (len(groups) % threads) if is_last_round else 1,
        )

    for _ in thread_map(pool_group, range(len(groups)), threads):
        pass


def _pool(pieces: Pieces, group: PooledGroup, out: Path, threads: int) -> None:
    stored, resolution = Layout.from_dict(pieces.meta["stored"]), pieces.meta["resolution"]
    names = (parse_name(name).standard for name in stored.names)
    assembly = genome_with(dict(zip(names, stored.sizes, strict=True)))
    stem, options = out / group.stem, pieces.meta["options"]
    analyses = [
        kind for kind in scuddo.analyses.ANALYSES if group.is_described and kind.name in options
    ]
    kept: dict[str, dict[str, Compressed]] = {kind.name: {} for kind in analyses}

    def zoom_levels() -> Iterator[tuple[Pseudobulk, BalancingWeights]]:
        sizes = pseudobulk.zoom_resolutions(stored.resolution, resolution)
        for pooled in _coarser(pieces, group.number, sizes, out, threads):
            layout, weights = pooled.layout, balance(pooled)
            if group.has_cool and layout.resolution == resolution:
                write_cool(Path(f"{stem}.cool"), layout, _cis_pixels(pooled), assembly)
            is_coarsest = layout.resolution == sizes[-1]
            for kind in analyses:
                given = options[kind.name], frozenset(kept[kind.name])
                arrays = kind.pool(PooledMap(pooled, weights.values, stem, is_coarsest, *given))
                kept[kind.name] |= {name: compress(values) for name, values in arrays.items()}
            yield pooled, weights

    levels = ahead(zoom_levels(), 1) if threads > 1 else zoom_levels()
    if group.is_written:
        write_mcool(Path(f"{stem}.mcool"), levels, assembly)
    else:
        deque(levels, maxlen=0)
    arrays = {f"{kind}.{name}": values for kind in kept for name, values in kept[kind].items()}
    save_compressed(out / f"maps_{group.number}.npz", "maps", {"group": group.number}, arrays)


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
        held = {finer: pooled for finer, pooled in held.items() if finer in source.values()}


def _cis_pixels(pooled: Pseudobulk) -> GenomePixels:
    parts = list(pooled.cis_pixels())
    first = np.repeat(np.cumsum((0, *pooled.layout.bins[:-1])), [len(part[0]) for part in parts])
    rows, columns, counts = map(np.concatenate, zip(*parts, strict=True))
    return GenomePixels(first + rows, first + columns, counts)
