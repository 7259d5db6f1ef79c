"""Known contacts in any layout give the right totals, or a refusal that offers them."""

import random

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.inputs.advice import outcomes
from tests.inputs.support import MB, SIZES, table, write

seeded = settings(
    derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
LOCI = {
    "positions": [
        "chrom1 pos1 chrom2 pos2",
        "chr_A position_A chr_B position_B",
        "Chr.x Coord.x Chr.y Coord.y",
    ],
    "intervals": [
        "chrom1 start1 end1 chrom2 start2 end2",
        "seqnames1 start1 end1 chr2 start2 end2",
    ],
}
CELL_NAMES = ["cell", "barcode", "CB", "cell_id", "well", "sample", "origin"]
COUNT_NAMES = ["count", "n", "reads", "score", "value", "observed", "support", "weight"]


def bases(rng, length):
    return "".join(rng.choices("ACGT", k=length))


# Each makes the id of cell number n.
CELL_IDS = {
    "barcode": lambda n: bases(random.Random(n), 16),
    "10x barcode": lambda n: bases(random.Random(n), 16) + "-1",
    "well": lambda n: f"A{n + 1},B7",
    "name": lambda n: f"cell_{n}",
    "plate": lambda n: f"GM12878.p{n}",
}
# Each has the names that it may go by, and makes the value of row r.
EXTRAS = {
    "read": ("readID name qname", lambda rng, r: f"A01:55:HX:1:{r}:{rng.randrange(9999)}"),
    "other read": ("readID tag", lambda rng, r: f"V35L1C{r:04d}"),
    "quality": ("mapq MAPQ1 q1", lambda rng, r: rng.choice([60, 60, 60, 42, 31])),
    "strand": ("strand1 orientation", lambda rng, r: rng.choice("+-")),
    "flag": ("flag str2", lambda rng, r: rng.choice([0, 16])),
    "umi": ("umi tag2", lambda rng, r: bases(rng, 10)),
    "mate": ("reads side", lambda rng, r: rng.choice(["R1", "R2"])),
    "kind": ("class note", lambda rng, r: rng.choice(["cis", "trans"])),
    "small number": ("mismatches other", lambda rng, r: rng.randrange(1, 5)),
    "blank": ("comment", lambda rng, r: "."),
}


def known(rng, cells, is_binned, has_counts):
    """Rows of (cell, chrom1, pos1, chrom2, pos2, count), none twice, and their totals."""
    rows = {}
    for cell in range(cells):
        for _ in range(rng.choice([15, 45, 130])):
            one = rng.choice(list(SIZES))
            two = one if rng.random() < 0.8 else rng.choice(list(SIZES))
            ends = [(c, rng.randrange(1, SIZES[c] - MB)) for c in (one, two)]
            a, b = sorted((c, p // MB * MB if is_binned else p) for c, p in ends)
            rows[cell, *a, *b] = rng.choice([1, 1, 1, 2, 3, 7]) if has_counts else 1
    listed = [(*key, count) for key, count in rows.items()]
    if rng.random() < 0.5:
        rng.shuffle(listed)
    cis = sum(row[5] for row in listed if row[1] == row[3])
    return listed, (cells, sum(rows.values()), cis)


@st.composite
def tables(draw, has_header):
    rng = random.Random(draw(st.integers(0, 2**32)))
    cells, way = draw(st.sampled_from([1, 3, 5])), draw(st.sampled_from(list(LOCI)))
    is_binned, has_counts = draw(st.booleans()), draw(st.booleans())
    rows, right = known(rng, cells, is_binned, has_counts)
    widths = [0] if way == "positions" else [0, MB if is_binned else 50]
    loci = [
        values
        for c in (1, 3)
        for values in ([row[c] for row in rows], *([r[c + 1] + w for r in rows] for w in widths))
    ]
    named = list(zip(draw(st.sampled_from(LOCI[way])).split(), loci, strict=True))
    others = []
    if has_counts:
        others.append((draw(st.sampled_from(COUNT_NAMES)), [row[5] for row in rows]))
    if cells > 1 or draw(st.booleans()):
        id_of = CELL_IDS[draw(st.sampled_from(list(CELL_IDS)))]
        others.append((draw(st.sampled_from(CELL_NAMES)), [id_of(row[0]) for row in rows]))
    for kind in draw(st.lists(st.sampled_from(list(EXTRAS)), max_size=3, unique=True)):
        # Without a header, lone small numbers after the loci are counts by convention.
        if kind != "small number" or has_header or has_counts:
            names, value = EXTRAS[kind]
            others.append((rng.choice(names.split()), [value(rng, r) for r in range(len(rows))]))
    if has_header:
        columns = draw(st.permutations(named + others))
    else:
        half = len(named) // 2
        groups = [named[:half], named[half:]]
        for each in others:
            groups.insert(draw(st.integers(0, len(groups))), [each])
        columns = [column for group in groups for column in group]
    header = " ".join(name for name, _ in columns) if has_header else ""
    text = table(zip(*(v for _, v in columns), strict=True), header, draw(st.sampled_from("\t ;")))
    return text, right


@pytest.mark.slow
@pytest.mark.parametrize("has_header", [True, False], ids=["header", "bare"])
@settings(seeded, max_examples=50)
@given(data=st.data())
def test_extra_renamed_and_reordered_columns(tmp_path_factory, has_header, data):
    text, right = data.draw(tables(has_header))
    folder = tmp_path_factory.mktemp("layout")
    message, found = outcomes(folder, write(folder / "a.txt", text))
    assert right in found, message


PAIRS = "## pairs format v1.0\n#columns: readID chrom1 pos1 chrom2 pos2 strand1 strand2"
ENDS = "{c1} {p1} {e1} {c2} {p2} {e2}"
# The header and the row of each tool, and whether it has many cells.
TOOLS = {
    "Droplet Hi-C": (f"{PAIRS} pair_type CB1 CB2", "{bc}:{r} {c1} {p1} {c2} {p2} + - UU {bc} {bc}"),
    "Droplet Hi-C, bare": ("", "{bc}:{r} {c1} {p1} {c2} {p2} + - UU {bc} {bc}"),
    "SnapATAC2": ("", "{bc} {c1} {p1} {c2} {p2}"),
    "SnapATAC2, counted": ("", "{bc} {c1} {p1} {c2} {p2} {n}"),
    "SnapATAC2, named": ("", "HAP1.{number} {c1} {p1} {c2} {p2}"),
    "sci-Hi-C": ("", ENDS + " {r} 42 {q} + - {inner} {outer} HIC_{p1} 30 HIC_{p2} {q} {dup}"),
    "GAGE-seq": ("", "{c1} {p1} {c2} {p2} {well}"),
    "GAGE-seq, deduplicated": ("", ". {c1} {p1} {c2} {p2} + - .. {well} {dup}"),
    "HiC-Pro with barcodes": ("", "{r} {c1} {p1} + {c2} {p2} - 310 HIC_1 HIC_2 42 {q} {bc}"),
    "map3C": (
        f"{PAIRS} pair_type rule reads contact_class multimap_overlap cut_site_locs",
        "{r} {c1} {p1} {c2} {p2} + - UU all R{dup} gap 0 U,D",
    ),
    "pairtools": (
        f"{PAIRS} pair_type walk_pair_index walk_pair_type mapq1 mapq2",
        "{r} {c1} {p1} {c2} {p2} + - UU {dup} R1-2 {q} 60",
    ),
    "bedtools": ("", ENDS + " {r} {q} + -"),
    "bedtools, header": ("#chrom1 start1 end1 chrom2 start2 end2 name score", ENDS + " {r} {q}"),
    "NucProcess": ("", "{c1} {p1} {e1} 9 {e1} + {c2} {p2} {e2} 9 {e2} - {row} {row} 0"),
    "NucProcess 1.3": ("", "{c1} {p1} {e1} 9 {e1} + {c2} {p2} {e2} 9 {e2} - 1.1 {row} 1"),
    "SAM flags": ("", "{c1} {p1} {flag} {c2} {p2} 16"),
    "Dip-C": ("", "0 {c1}(mat) {p1} 0 0 {c2}(pat) {p2} 1"),
}


@pytest.mark.slow
@pytest.mark.parametrize("tool", TOOLS)
@settings(seeded, max_examples=3)
@given(seed=st.integers(0, 2**32), delimiter=st.sampled_from("\t "))
def test_the_layouts_of_tools_need_no_option(tmp_path_factory, tool, seed, delimiter):
    header, form = TOOLS[tool]
    rng = random.Random(seed)
    has_cells = any(mark in form for mark in ("{bc}", "{well}", "{inner}", "{number}"))
    rows, right = known(rng, 4 if has_cells else 1, False, "{n}" in form)
    lines = [header] if header else []
    for row, (cell, c1, p1, c2, p2, n) in enumerate(rows):
        bc = CELL_IDS["barcode"](cell)
        fields = {"c1": c1, "p1": p1, "e1": p1 + 70, "c2": c2, "p2": p2, "e2": p2 + 70, "n": n}
        fields |= {"bc": bc, "well": CELL_IDS["well"](cell), "number": cell, "row": row}
        fields |= {"inner": ("ACGTACGT", "TTGACCAA")[cell % 2], "r": f"SRR1.{row}"}
        fields |= {"outer": ("GGGTACGT", "CCGACCAA")[cell // 2], "flag": rng.choice([0, 16])}
        fields |= {"q": rng.choice([42, 42, 30]), "dup": rng.choice([1, 1, 2])}
        lines.append(form.format(**fields).replace(" ", delimiter))
    folder = tmp_path_factory.mktemp("tool")
    path = write(folder / "a.txt", "\n".join(lines) + "\n")
    assert outcomes(folder, path) == (None, [right])
