"""Contact files of every format, behind two functions: `scan_file` and `read_file`.

Each reader is imported when a file needs it, as h5py, pyarrow and hictkpy are slow to load.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from scuddo._messages.errors import InputError
from scuddo.inputs.file_names import named_as_contacts
from scuddo.inputs.formats.model import (
    COOLERS,
    HAPLOTYPES,
    Batch,
    NotContactsError,
    Recipe,
    Source,
    TrackError,
    Wanted,
)
from scuddo.inputs.genome.names import ChromosomeName, is_haplotype, parse_name
from scuddo.inputs.opening import kind_of, read_start

_HEAD_BYTES = 2**15
_UNREADABLE = {
    "tar": "is an archive. Name it .tar, or give it alone as --input.",
    "lfs": "is a Git LFS pointer, not the file itself. Run: git lfs pull",
    "BAM": "holds alignments, not contacts. Call the contacts first, as with pairtools parse.",
}


def scan_file(
    path: Path, name: str, format: str = "auto", columns: Sequence[str] | None = None
) -> Source:
    """Tell a file's format from its content. `format` and `columns` override that for text."""
    head = read_start(path, name, _HEAD_BYTES)
    kind = kind_of(head)
    if kind == "hdf5":
        from scuddo.inputs.formats.cooler import scan_cooler

        return scan_cooler(path, name)
    if kind == "scuddo":
        from scuddo.inputs.formats.own import scan_own

        return scan_own(path, name)
    if kind == "hic":
        from scuddo.inputs.formats.hic import scan_hic

        return scan_hic(path, name)
    if kind == "npy":
        from scuddo.inputs.formats.dense import scan_npy

        return scan_npy(head, name)
    if kind in _UNREADABLE:
        refuse = NotContactsError if kind != "lfs" else InputError
        raise refuse(f"{name}: {_UNREADABLE[kind]}")
    try:
        if format in (*COOLERS, "hic"):
            raise NotContactsError(f"{name}: is not a .{format} file. Leave out --format.")
        if kind != "text":
            raise NotContactsError(f"{name}: is not text, a cooler or a .hic file. Check the path.")
        from scuddo.inputs.formats.detect import scan_text

        return scan_text(path, name, head, len(head) < _HEAD_BYTES, format, columns)
    except NotContactsError as error:
        if named_as_contacts(name) and not isinstance(error, TrackError):
            raise InputError(*error.problems) from None
        raise


def read_file(
    path: Path, name: str, recipe: Recipe, wanted: Wanted = (None,), threads: int = 1
) -> Iterator[Batch]:
    """The contacts of the `wanted` cells, a bounded number at a time."""
    if recipe.format == "empty":
        return iter(())
    if recipe.format in COOLERS:
        from scuddo.inputs.formats.cooler import read_cooler

        return _haplotypes_joined(read_cooler(path, name, recipe, wanted))
    if recipe.format == "scuddo":
        from scuddo.inputs.formats.own import read_own

        return read_own(path, name, wanted)
    if recipe.format == "hic":
        from scuddo.inputs.formats.hic import read_hic

        return _haplotypes_joined(read_hic(path, name, recipe))
    if recipe.format == "dense":
        from scuddo.inputs.formats.dense import read_dense

        return _haplotypes_joined(read_dense(path, name, recipe))
    from scuddo.inputs.formats.table import read_table

    batches = read_table(path, name, recipe, threads)
    if recipe.format == "matrix_market":
        from scuddo.inputs.formats.matrix_market import from_zero

        return from_zero(batches, name, recipe)
    return _haplotypes_joined(batches) if recipe.format == "hicpro" else batches


def _haplotypes_joined(batches: Iterator[Batch]) -> Iterator[Batch]:
    """For matrices, in which each haplotype has bins of its own."""
    names: Sequence[str] = ()
    joined = None
    for batch in batches:
        if batch.names != names:
            names, joined, first = batch.names, None, dict[ChromosomeName, int]()
            if any(map(is_haplotype, names)):
                joined = np.array([first.setdefault(parse_name(n), c) for c, n in enumerate(names)])
        if joined is None:
            yield batch
        else:
            one, two = joined[batch.chrom1], joined[batch.chrom2]
            yield batch._replace(chrom1=one, chrom2=two, remarks=(HAPLOTYPES,))
