"""Public files, as their tools wrote them."""

import csv
import gzip
import subprocess
import sys
from collections import Counter

import cooler
import pytest

from scuddo.running.inspection import inspect_file
from tests.inputs.support import load, refusal, write

DIPLOID = "Diploid_1_CGTACTAG_AAGGAGTA_R1fastqgz"


def test_counts_equal_a_plain_count(formats):
    with (formats / "expected.tsv").open() as file:
        listed = list(csv.DictReader(file, delimiter="\t"))
    assert len(listed) > 20
    for row in listed:
        facts = inspect_file(f"{formats / row['file']}::{row['group']}".removesuffix("::"))
        found = facts["all_contacts"], facts["cis_contacts"]
        assert found == (int(row["all_contacts"]), int(row["cis_contacts"])), row["file"]


@pytest.mark.parametrize(
    ("folder", "genome", "cells", "contacts"),
    [
        ("cool", None, 2, 2315 + 5282),
        ("mcool", None, 1, 59758),
        ("pairs_4dn", None, 2, 1000 + 60106),
        ("pairs_hickit", None, 1, 1973),
        ("pairs_hires", None, 1, 135083),
        ("dipc_con", "hg19", 1, 33849),
        ("schicluster_contacts", "mm10", 11, 1100),
        ("schicluster_contacts/contact_table.txt", "mm10", 11, 1100),
        ("juicer_short", "hg19", 1, 1000),
        ("juicer_long", "hg19", 1, 1000),
        ("ramani_contacts", "hg19", 2, 15830 + 11105),
        ("nagano_new_adj", "mm9", 1, 26578),
        ("flyamer_reads", "mm9", 2, 18039 + 1508),
        ("flyamer_binned", "mm9", 1, 107627),
    ],
)
def test_every_contact_is_kept_or_counted_as_skipped(
    formats, tmp_path, folder, genome, cells, contacts
):
    loaded = load(tmp_path, formats / folder, genome=genome)
    kept = sum(sum(cell.values()) for cell in loaded.maps.values())
    assert len(loaded.maps) == cells
    assert sum(loaded.all_contacts) == kept + loaded.skipped.total() == contacts


def test_one_cell_in_three_formats(formats, tmp_path):
    new = load(tmp_path, f"{formats}/scool/test_matrix.scool::/cells/{DIPLOID}", genome=None)
    old = load(
        tmp_path, f"{formats}/scool_old_layout/test_matrix_old.scool::{DIPLOID}", genome=None
    )
    text = load(tmp_path, formats / "schicluster_per_chrom", genome="mm9")
    assert new.layout.names == (*(f"chr{n}" for n in range(1, 20)), "chrX")
    assert new.manifest.genome == "mm9"
    assert new.maps == old.maps == text.maps


def test_coarsening_equals_coolers_own(formats, tmp_path):
    (path,) = (formats / "cool_lee2019").iterdir()
    pixels = cooler.Cooler(str(path)).pixels(join=True)[:]
    pixels = pixels[(pixels.chrom1 == pixels.chrom2) & (pixels.chrom1 != "chrY")]
    keys = [pixels.chrom1.astype(str), pixels.start1 // 10**6, pixels.start2 // 10**6]
    assert load(tmp_path, path, genome=None).only == pixels.groupby(keys)["count"].sum().to_dict()


def test_hic_lists_its_resolutions(formats, tmp_path):
    path = formats / "juicer_hic/test.hic"
    assert "has bins of 2.5Mb, which cannot give 1Mb" in refusal(tmp_path, path, genome=None)
    assert load(tmp_path, path, genome=None, resolution="5Mb").all_contacts == [2353230]


def test_normalised_hicpro_warns(formats, tmp_path):
    loaded = load(tmp_path, formats / "hicpro", genome=None)
    assert loaded.only["chr1", 0, 0] == pytest.approx(41.345793)
    assert "probably normalised" in loaded.notes


@pytest.mark.parametrize(
    ("input", "settings", "message"),
    [
        ("scool/test_matrix_10mb.scool", {"resolution": "10Mb"}, "uneven size"),
        ("nagano_adj", {"genome": "mm9"}, "fragment ids, not coordinates"),
        ("cool*/*", {}, "mixed assemblies"),
        ("mcool", {"genome": "hg38"}, "Use --genome hg19"),
        ("nagano_new_adj", {"genome": "hg19"}, "try --genome mm9"),
        ("nagano_new_adj", {}, "try --genome mm9"),
        ("dipc_con", {"genome": "mm10"}, "try --genome hg19"),
        ("ramani_contacts", {"genome": "hg38"}, "try --genome hg19"),
        ("flyamer_binned", {"genome": "mm9", "resolution": "500kb"}, "200kb, which cannot give"),
        ("hicpro/test_matrix.hicpro", {}, "--bins"),
        ("schicluster_per_chrom", {"genome": "mm9", "resolution": "2Mb"}, "--input-resolution 1Mb"),
        (
            "schicluster_per_chrom",
            {"genome": "mm9", "resolution": "500kb"},
            "--input-resolution 1Mb",
        ),
    ],
)
def test_refusals(formats, tmp_path, input, settings, message):
    assert message in refusal(tmp_path, formats / input, **{"genome": None} | settings)


@pytest.mark.parametrize("share", [0.001, 0.3, 0.9])
@pytest.mark.parametrize(
    "name", ["scool/test_matrix.scool", "juicer_hic/test.hic", "pairs_4dn/test_4dn.pairs.gz"]
)
def test_truncated(formats, tmp_path, name, share):
    content = (formats / name).read_bytes()
    path = write(tmp_path / "cut", content[: int(len(content) * share)])
    assert "cut: truncated or damaged" in refusal(tmp_path, path, genome=None, resolution="5Mb")


def test_li2019_with_its_own_label_table(data, tmp_path):
    folder = data / "li2019"
    loaded = load(
        tmp_path,
        folder / "cells",
        threads=2,
        genome="mm9",
        chromosomes="19",
        metadata=folder / "Li2019_Summary.txt",
        label_column="cell_type",
    )
    assert Counter(loaded.manifest.labels()) == {"2i": 47, "Serum 1": 78, "Serum 2": 25}
    with gzip.open(folder / "cells/JL_457_1_ACTTGA.txt.gz", "rt") as file:
        rows = [line.split() for line in file if line.startswith("chr19")]
    plain = {(c, int(a) // 10**6, int(b) // 10**6): int(n) for c, a, _, b, n in rows}
    assert loaded.maps["JL_457_1_ACTTGA"] == plain


@pytest.mark.slow
def test_a_scool_and_its_metadata_need_no_slow_import(data, tmp_path):
    script = f"""
import sys
from pathlib import Path
from scuddo._settings import parse_settings
from scuddo.stages.ingest import ingest
from scuddo.running.locate import prepare
folder, out = Path({str(data / "ramani2017")!r}), Path({str(tmp_path)!r})
given = dict(input=folder / "cells.scool", metadata=folder / "cells.tsv")
prepared = prepare(parse_settings(given))
ingest(prepared.plans, out, 2)
print(len(prepared.planned.roster.cells), end="")
print(*sys.modules.keys() & {{"pandas", "cooler", "pyarrow", "joblib"}})
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "620\n"
