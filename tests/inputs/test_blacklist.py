"""Contacts in listed regions are dropped, and counted."""

import random

import pytest

from scuddo._settings import parse_settings
from scuddo.inputs.plan import load_plan, save_plan
from scuddo.inputs.reading.tally import BETWEEN, BLACKLISTED, ELSEWHERE
from scuddo.running.locate import prepare
from scuddo.stages.ingest import ingest
from scuddo.store.counts import Counts
from tests.inputs.support import (
    MB,
    ROW,
    SIZES,
    binned,
    expected,
    load,
    random_contacts,
    refusal,
    table,
    write,
)

CONTACTS = random_contacts(0, 2000)
# Two overlap, one is a single base pair, and one passes the end of its chromosome.
REGIONS = [
    ("chr1", 2 * MB, 4 * MB),
    ("1", 3 * MB, 5_600_000),
    ("chr2", 7 * MB, 7 * MB + 1),
    ("chr2", 19_600_000, 21 * MB),
    ("chrUn_1", 0, 50),
]


def is_listed(chrom, position):
    regions = ((c.removeprefix("chr"), start, end) for c, start, end in REGIONS)
    return any(c == chrom[3:] and start < position <= end for c, start, end in regions)


@pytest.fixture
def blacklist(tmp_path):
    return write(tmp_path / "listed.bed", table((*each, "Low Mappability") for each in REGIONS))


@pytest.mark.parametrize("both_orders", [False, True])
def test_contacts(tmp_path, blacklist, both_orders):
    contacts = [c for c in CONTACTS if c[:2] != c[2:]]
    rows = contacts + [(*c[2:], *c[:2]) for c in contacts] * both_orders
    loaded = load(tmp_path, write(tmp_path / "a.txt", table(rows)), blacklist=blacklist)
    kept = [c for c in contacts if not (is_listed(*c[:2]) or is_listed(*c[2:]))]
    assert loaded.only == expected(kept)
    assert loaded.skipped[BLACKLISTED] == len(contacts) - len(kept) > 100
    assert loaded.skipped[BETWEEN] == sum(c[0] != c[2] for c in kept)
    assert not loaded.skipped[ELSEWHERE] and loaded.all_contacts == [len(contacts)]


def test_a_bin_is_dropped_if_over_half_of_it_is_listed(tmp_path, blacklist):
    rows = [(c1, a * MB, c2, b * MB, n) for (c1, a, c2, b), n in binned(CONTACTS).items()]
    loaded = load(tmp_path, write(tmp_path / "a.txt", table(rows)), blacklist=blacklist)
    every = expected(CONTACTS).items()
    assert loaded.only == {p: n for p, n in every if p[0] != "chr1" or not {2, 3, 4, 5} & {*p[1:]}}


def test_encodes_fits_only_its_own_genome(tmp_path, annotation):
    rows = [("chr10", 3_135_400, "chr10", 9_000_001), ("chr10", 3_135_401, "chr10", 9_000_001)]
    path = write(tmp_path / "a.txt", table(rows))
    loaded = load(tmp_path, path, genome="mm10", blacklist=annotation / "mm10.blacklist.bed.gz")
    assert loaded.skipped[BLACKLISTED] == 1 == sum(loaded.only.values())
    other = annotation / "hg19.blacklist.bed.gz"
    assert "another species" in refusal(tmp_path, path, genome="mm10", blacklist=other)


@pytest.mark.parametrize("header", ["", "chrom1 start1 end1 chrom2 start2 end2 name"])
def test_pairs_of_regions(tmp_path, header):
    rng = random.Random(0)

    def region():
        chrom = rng.choice(list(SIZES))
        start = rng.randrange(SIZES[chrom] // MB) * MB
        return chrom, start, start + rng.choice((1, MB, 4 * MB))

    def holds(region, chrom, position):
        return region[0] == chrom and region[1] < position <= region[2]

    pairs = [(region(), region()) for _ in range(150)] + [(("chr1", 0, 30 * MB), ("chrUn", 0, 9))]
    rows = [(*first, *second, "x") for first, second in pairs]
    blacklist = write(tmp_path / "listed.bedpe", table(rows, header))
    loaded = load(tmp_path, write(tmp_path / "a.txt", table(CONTACTS)), blacklist=blacklist)
    either_way = pairs + [pair[::-1] for pair in pairs]
    kept = [
        c for c in CONTACTS if not any(holds(a, *c[:2]) and holds(b, *c[2:]) for a, b in either_way)
    ]
    assert loaded.only == expected(kept)
    assert loaded.skipped[BLACKLISTED] == len(CONTACTS) - len(kept) > 100


def test_a_pixel_is_dropped_if_a_pair_covers_most_of_both_its_bins(tmp_path):
    pixels = [("chr1", a * MB, "chr1", b * MB, n) for a, b, n in ((1, 5, 1), (2, 7, 2), (1, 7, 4))]
    pairs = [
        ("chr1", 5 * MB, 5_600_000, "chr1", 1_300_000, 2 * MB),
        ("chr1", 2_490_000, 2_510_000, "chr1", 7 * MB, 8 * MB),
    ]
    blacklist = write(tmp_path / "listed.bedpe", table(pairs))
    loaded = load(tmp_path, write(tmp_path / "a.txt", table(pixels)), blacklist=blacklist)
    assert loaded.only == {("chr1", 2, 7): 2, ("chr1", 1, 7): 4}


def test_pairs_travel_in_a_stored_plan(tmp_path):
    blacklist = write(tmp_path / "b", "chr1\t1000000\t2000000\tchr1\t3000000\t4000000\n")
    path = write(tmp_path / "a.txt", ROW + "chr1\t1500001\tchr1\t9500007\n")
    given = {"input": path, "genome": "mm10", "blacklist": blacklist, "outdir": tmp_path / "out"}
    ((plan, files),) = prepare(parse_settings(given)).plans
    stored = load_plan(save_plan(tmp_path / "plan.json", plan))
    assert Counts(ingest([(stored, files)], tmp_path), "contacts").skipped == {BLACKLISTED: 1}
