"""Small inputs in the layouts of real tools, each with its right totals."""

import pytest

from scuddo.running.inspection import inspect_file
from tests.inputs.advice import totals
from tests.inputs.support import load

ONE_CELL = (
    "reads_with_quality.bedpe both_orders.tsv pair_type_LL.pairs text_column_reads.pairs "
    "gage_well.pairs strand_flags.txt nucprocess.ncc haplotype_names.txt"
)
RIGHT = {
    "droplet_libraries": (12, 720, 654),
    "barcode_first.tsv": (4, 240, 220),
    "two_barcodes.bedpe": (4, 240, 220),
    "binned_counts.bedpe": (1, 180, 162),
    "dense_chr19.txt": (1, 185, 185),
    **dict.fromkeys(ONE_CELL.split(), (1, 60, 54)),
}


@pytest.mark.parametrize("name", RIGHT)
def test_totals(cases, tmp_path, name):
    assert totals(load(tmp_path, cases / name, genome="mm10")) == RIGHT[name]
    if (cases / name).is_file():
        facts = inspect_file(str(cases / name))
        assert (facts["cells"], facts["all_contacts"], facts["cis_contacts"]) == RIGHT[name]


def test_tracks_are_left_out(cases, tmp_path):
    loaded = load(tmp_path, cases / "cells_with_bedgraphs", genome="mm10")
    assert totals(loaded)[:2] == (3, 180)
    assert "3 files of no known contact format ignored" in loaded.notes


def test_a_file_of_one_well_keeps_its_name(cases, tmp_path):
    assert list(load(tmp_path, cases / "gage_well.pairs", genome="mm10").maps) == ["gage_well"]


def test_a_second_species_farther_down(cases, tmp_path):
    loaded = load(tmp_path, cases / "two_species_sorted.pairs", genome="mm10")
    assert loaded.all_contacts == [40, 40, 40]
    assert loaded.skipped["of another species (human)"] == 120


def test_haplotypes_are_joined_with_a_note(cases, tmp_path):
    assert "are joined" in load(tmp_path, cases / "haplotype_names.txt", genome="mm10").notes


def test_geo_archive(cases, tmp_path):
    loaded = load(tmp_path, cases / "GSE0_RAW.tar", genome="mm10")
    assert dict(zip(loaded.maps, loaded.all_contacts, strict=True)) == {"GSM0_c": 60, "GSM1_c": 60}


@pytest.mark.parametrize("more", [{}, {"input_resolution": "500kb"}, {"chromosomes": "mouse_ch1"}])
def test_sci_hic_with_the_sizes_of_two_species(cases, tmp_path, more):
    path = cases / "mouse_60_AA-CC_500000.matrix"
    assert totals(load(tmp_path, path, chrom_sizes=cases / "both.sizes", **more)) == (1, 60, 54)
