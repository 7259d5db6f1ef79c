"""Small genomes, a writer for each format, and the input stages run in one call."""

import gzip
import struct
import zlib
from collections import Counter
from typing import NamedTuple

import numpy as np
import pytest

from scuddo._genome.maps import Layout
from scuddo._messages.errors import InputError
from scuddo._settings import parse_settings
from scuddo.inputs.genome.assemblies import GENOMES
from scuddo.inputs.joins.user_columns import make_manifest
from scuddo.inputs.opening import Named
from scuddo.inputs.roster import identify
from scuddo.running.locate import prepare
from scuddo.stages.annotate import annotate
from scuddo.stages.ingest import ingest
from scuddo.store.contacts import Chunk
from scuddo.store.counts import Counts

MB = 1_000_000
SIZES = {"chr1": 30_500_000, "chr2": 20_000_000, "chr10": 12_345_678, "chrX": 9_000_001}
ROW = "chr1\t1500001\tchr1\t3500007\n"


class Loaded(NamedTuple):
    """`maps` gives each cell's {(chromosome, row, column): count}."""

    manifest: object
    layout: object
    maps: dict
    all_contacts: list
    cis_contacts: list
    skipped: Counter
    notes: str
    chunks: list

    @property
    def only(self):
        (cell,) = self.maps.values()
        return cell


def load(folder, input, threads=1, **settings):
    """Prepare and ingest. The genome is `SIZES`, unless `genome` or `chrom_sizes` is given."""
    if not settings.keys() & {"genome", "chrom_sizes"}:
        settings["chrom_sizes"] = write(folder / "genome" / "sizes", table(SIZES.items()))
    given = parse_settings({"input": input, "outdir": folder / "results", **settings})
    prepared = prepare(given)
    chunks = ingest(prepared.plans, folder / "out", threads)
    counts, roster = Counts(chunks, "contacts"), prepared.planned.roster
    named = identify(roster, counts["numbers"], counts.barcodes)
    cells, metadata = (
        list(zip(named.ids, named.entries, strict=True)),
        prepared.tables.get("metadata"),
    )
    known = (cells, metadata, named.libraries, prepared.tables.get("barcode_map"))
    manifest = make_manifest(given, prepared.listing, roster, *known)
    layout, maps = counts.stored.at(given.bin_size), {}
    opened = [Chunk(file.path) for file in counts.files]
    for cell, row in zip(named.ids, named.rows, strict=True):
        contacts = opened[counts.chunk[row]].read(counts.row[[row]], layout)
        chrom = np.repeat(layout.names, contacts.lengths[0]).tolist()
        pixels = zip(chrom, contacts.pixels.tolist(), strict=True)
        maps[cell] = {(name, i, j): count for name, (i, j, count) in pixels}
    every, cis = (counts[name][named.rows].tolist() for name in ("all_contacts", "cis_contacts"))
    notes = "\n".join(manifest.notes + counts.notes + named.notes)
    return Loaded(manifest, layout, maps, every, cis, Counter(counts.skipped), notes, chunks)


def refusal(folder, input, **settings):
    with pytest.raises(InputError) as caught:
        load(folder, input, **settings)
    return str(caught.value)


def layout_of(genome, names=("chr1", "chr2")):
    return Layout(names, tuple(GENOMES[genome][name] for name in names), 10_000)


def annotated(files, layout, **settings):
    return annotate(files, layout, parse_settings(settings))


def read_annotation(folder, layout=None, settings=None, **texts):
    """The annotation in these texts, by setting. The genome is mm10, unless there is a `layout`."""
    files = {s: Named(write(folder / s, text), f"my {s}") for s, text in texts.items()}
    return annotated(files, layout or layout_of("mm10"), **(settings or {}))


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def table(rows, header="", delimiter="\t"):
    lines = [header.split()] if header else []
    return "".join(delimiter.join(map(str, row)) + "\n" for row in [*lines, *rows])


def cells_in(folder, *names):
    """A folder with a one-contact file of each name."""
    for name in names:
        write(folder / "cells" / name, ROW)
    return folder / "cells"


def bgzip(content, block=700):
    """Small blocks, so that lines span them, and the empty block that marks the end."""
    out = b""
    for part in [*(content[at : at + block] for at in range(0, len(content), block)), b""]:
        body = zlib.compress(part, wbits=-15)
        out += b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + struct.pack("<H", len(body) + 25)
        out += body + struct.pack("<II", zlib.crc32(part), len(part))
    return out


PACKINGS = (bytes, gzip.compress, bgzip)


def random_contacts(seed, number=300):
    """(chrom1, pos1, chrom2, pos2), 1-based, in either order, many of them at a bin's edge."""
    rng = np.random.default_rng(seed)

    def position(chrom):
        size = SIZES[chrom]
        edge = int(rng.integers(1, size // MB)) * MB
        return int(rng.choice([1, size, edge, edge + 1, *rng.integers(1, size, 4)]))

    contacts = []
    for _ in range(number):
        one, two = map(str, rng.choice(list(SIZES), 2))
        two = one if rng.random() < 0.7 else two
        contacts.append((one, position(one), two, position(two)))
    return contacts


def binned(contacts, size=MB):
    """{(chrom1, bin1, chrom2, bin2): count} in the upper triangle, by plain counting."""
    order = list(SIZES)
    pixels = Counter()
    for c1, p1, c2, p2 in contacts:
        a, b = sorted([(order.index(c1), (p1 - 1) // size), (order.index(c2), (p2 - 1) // size)])
        pixels[order[a[0]], a[1], order[b[0]], b[1]] += 1
    return pixels


def expected(contacts, size=MB):
    return {(c1, a, b): n for (c1, a, c2, b), n in binned(contacts, size).items() if c1 == c2}


def bin_table(size):
    return [(c, at, min(at + size, end)) for c, end in SIZES.items() for at in range(0, end, size)]


def genome_wide(contacts, size):
    """Sorted (bin1, bin2, count), with bins numbered through the genome."""
    number = {(chrom, start // size): n for n, (chrom, start, _) in enumerate(bin_table(size))}
    pixels = binned(contacts, size).items()
    return sorted((number[c1, a], number[c2, b], n) for (c1, a, c2, b), n in pixels)


def frames(contacts, size=MB):
    """The bins and pixels, as cooler takes them."""
    import pandas as pd

    return (
        pd.DataFrame(bin_table(size), columns=["chrom", "start", "end"]),
        pd.DataFrame(genome_wide(contacts, size), columns=["bin1_id", "bin2_id", "count"]),
    )


def cool(path, contacts, size=MB, group="", **options):
    import cooler

    path.parent.mkdir(parents=True, exist_ok=True)
    cooler.create_cooler(f"{path}::/{group}", *frames(contacts, size), mode="a", **options)
    return path


def scool(path, cells, size=MB):
    import cooler

    tables = {name: frames(contacts, size) for name, contacts in cells.items()}
    bins = next(iter(tables.values()))[0]
    cooler.create_scool(str(path), bins, {name: each[1] for name, each in tables.items()})
    return path
