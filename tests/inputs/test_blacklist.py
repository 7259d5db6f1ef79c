"""Contacts in listed regions are dropped, and counted."""

import pytest

from scuddo.inputs.reading.tally import BETWEEN, BLACKLISTED, ELSEWHERE
from tests.inputs.support import MB, binned, expected, load, random_contacts, refusal, table, write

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
