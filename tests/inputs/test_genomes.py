"""Chromosome names, species and sizes."""

import pytest

from scuddo.inputs.genome.assemblies import GENOMES
from scuddo.inputs.genome.names import natural_order, parse_name
from tests.inputs.support import MB, ROW, SIZES, load, refusal, table, write


@pytest.mark.parametrize(
    ("name", "species", "standard"),
    [
        *((name, "", "chr1") for name in ("chr1", "1", "Chr1", "CHR01", "chromosome_1")),
        *((name, "human", "chr1") for name in ("human_chr1", "hg19_chr1", "GRCh38_1", "chr1_hg38")),
        ("mm10___X", "mouse", "chrX"),
        ("dm6_chr2L", "dm6", "chr2L"),
        ("MT", "", "chrM"),
        ("IV", "", "chrIV"),
        *(
            (name, "", name)
            for name in ("chr1_random", "chrUn_gl000220", "scaffold_1", "GL000216.1")
        ),
    ],
)
def test_names(name, species, standard):
    assert parse_name(name)[:2] == (species, standard)


@pytest.mark.parametrize(
    "names",
    [
        "chr1 chr2 chr10 chrX chrY chrM s2 s10",
        "chr2L chr2R chr3L chr4 chrX",
        "chrI chrV chrIX chrX chrXI chrM",
    ],
)
def test_order(names):
    assert natural_order(sorted(names.split())) == names.split()


def test_built_in_sizes_equal_those_in_real_files(formats, data, tmp_path):
    real = {"hg19": "mcool", "hg38": "pairs_hickit", "mm9": "cool", "mm10": "pairs_hires"}
    for genome, folder in real.items():
        layout = load(tmp_path, formats / folder, genome=None).layout
        known = {name: size for name, size in GENOMES[genome].items() if name[3] not in "YM"}
        assert dict(zip(layout.names, layout.sizes, strict=True)) == known


def contacts(tmp_path, *names):
    return write(tmp_path / "c", "".join(ROW.replace("chr1", name) for name in names))


def sizes(tmp_path, *names):
    return write(tmp_path / "sizes", table((name, 9 * MB) for name in names))


def test_default_and_chosen_chromosomes(tmp_path):
    path = contacts(tmp_path, "1", "Chr1", "chr2", "Y", "chr1_random")
    loaded = load(tmp_path, path, genome="GRCh38")
    assert loaded.only == {("chr1", 1, 3): 2, ("chr2", 1, 3): 1}
    assert loaded.skipped == {"on chromosomes that are not used": 2}
    assert loaded.manifest.genome == "hg38"
    assert load(tmp_path, path, genome="hg38", chromosomes="Y,10,chr2").layout.names == (
        "chr2",
        "chr10",
        "chrY",
    )
    assert "hg38 has no 'chr23'" in refusal(tmp_path, path, genome="hg38", chromosomes="chr23")


@pytest.mark.parametrize(
    ("names", "used"),
    [
        ("2L 2R X Y", "chr2L chr2R chrX"),
        ("Chr01 Chr02 ChrUn", "chr1 chr2"),
        ("I II X MtDNA", "chrI chrII chrX"),
        ("1 Z W", "chr1 chrZ"),
        ("NC_003070.9 NC_003071.7", "NC_003070.9 NC_003071.7"),
    ],
)
def test_other_genomes(tmp_path, names, used):
    names = names.split()
    loaded = load(tmp_path, contacts(tmp_path, *names), chrom_sizes=sizes(tmp_path, *names))
    assert loaded.only == {(name, 1, 3): 1 for name in used.split()}


def test_two_species_are_never_merged(tmp_path):
    path = contacts(tmp_path, "human_chr1", "mouse_chr1", "mouse_chr1")
    both = sizes(tmp_path, "human_chr1", "mouse_chr1")
    assert load(tmp_path, path, genome="hg19").only == {("chr1", 1, 3): 1}
    assert load(tmp_path, path, genome="mm10").only == {("chr1", 1, 3): 2}
    assert load(tmp_path, path, chrom_sizes=both, chromosomes="mouse_chr1").only == {
        ("chr1", 1, 3): 2
    }
    assert "several species (human, mouse)" in refusal(tmp_path, path, chrom_sizes=both)
    assert "several species" in refusal(tmp_path, path)


def test_a_spike_in_is_not_merged(tmp_path):
    path = contacts(tmp_path, "chr1", "mouse_chr1", "mouse_chr1")
    both = sizes(tmp_path, "chr1", "mouse_chr1")
    assert load(tmp_path, path, genome="hg19").only == {("chr1", 1, 3): 1}
    assert load(tmp_path, path, chrom_sizes=both).only == {("chr1", 1, 3): 1}
    assert load(tmp_path, path, chrom_sizes=both, chromosomes="mouse_chr1").only == {
        ("chr1", 1, 3): 2
    }
    assert "are of two species" in refusal(tmp_path, path, genome="mm10")


def test_wrong_genomes(tmp_path):
    assert "mm10 has no chromosome chr21" in refusal(
        tmp_path, contacts(tmp_path, "chr21"), genome="mm10"
    )
    assert "are of mouse" in refusal(tmp_path, contacts(tmp_path, "mouse_chr1"), genome="hg19")
    assert "no chromosome name (2L, 3R) matches hg19" in refusal(
        tmp_path, contacts(tmp_path, "2L", "3R"), genome="hg19"
    )
    write(tmp_path / "cells/a", ROW)
    write(tmp_path / "cells/b", ROW.replace("chr1", "NC_000001.11") * 200)
    assert "b: no chromosome name (NC_000001.11)" in refusal(tmp_path, tmp_path / "cells")


@pytest.mark.parametrize(
    "text",
    [
        table(SIZES.items(), "chrom length", ","),
        table((name, size, 6, 60, 61) for name, size in SIZES.items()),
        table((name, 0, size) for name, size in SIZES.items()),
        "# sizes\n" + table(reversed(SIZES.items()), delimiter="  "),
    ],
    ids=["header", "FASTA index", "BED", "spaces"],
)
def test_sizes_files(tmp_path, text):
    layout = load(tmp_path, contacts(tmp_path, "1"), chrom_sizes=write(tmp_path / "s", text)).layout
    assert list(zip(layout.names, layout.sizes, strict=True)) == list(SIZES.items())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("chr1\t9000000\nchr2\tlong\n", "line 2: expected"),
        ("chr1\t9\n1\t9\n", "line 2: 1 is also on line 1"),
        ("", "no chromosomes"),
    ],
)
def test_bad_sizes_files(tmp_path, text, message):
    path = write(tmp_path / "s", text)
    assert message in refusal(tmp_path, contacts(tmp_path, "1"), chrom_sizes=path)
