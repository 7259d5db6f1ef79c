"""`--imputed-maps`, from the settings to a file that other tools open."""

import shutil
from types import SimpleNamespace

import cooler
import cooltools
import hictkpy
import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm
from scipy.ndimage import gaussian_filter

import scuddo
from scuddo import InputError
from scuddo._genome.maps import Layout
from scuddo._genome.region import Region
from scuddo._settings import parse_settings
from scuddo.inputs.genome.regions import parse_region
from scuddo.stages._map_request import map_request, require_disk

GENOME = Layout(("chr1", "chr2"), (250_000_000, 100_000_000), 10_000)
QUICK = {"method": "refined", "k": 2, "no_qc": True, "no_report": True, "imputed_maps": "1Mb"}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    scuddo.simulate(folder, cells=16, chromosomes="18,19", depth=2000, types=2)
    result = scuddo.run(folder / "cells.scool", outdir=folder / "out", threads=1, **QUICK)

    def cell(out, name=result.cells.index[3], file="imputed.scool"):
        return cooler.Cooler(f"{out}/{file}::/cells/{name}")

    def again(out, **options):
        return scuddo.run(folder / "cells.scool", outdir=out, **QUICK | options)

    return SimpleNamespace(folder=folder, out=folder / "out", result=result, cell=cell, again=again)


def matrix(cell, region="chr19", field="count"):
    return cell.matrix(balance=False, field=field).fetch(region)


@pytest.mark.slow
def test_every_cell_is_there_with_its_own_contacts_beside_the_imputed_ones(study):
    path = str(study.out / "imputed.scool")
    assert cooler.fileops.is_scool_file(path)
    assert set(cooler.fileops.list_scool_cells(path)) == {
        f"/cells/{n}" for n in study.result.cells.index
    }
    for name in study.result.cells.index[::5]:
        ours, given = study.cell(study.out, name), study.cell(study.folder, name, "cells.scool")
        np.testing.assert_array_equal(matrix(ours, field="raw"), matrix(given))
        assert ours.info["sum"] == pytest.approx(given.info["sum"], rel=0.15)
        assert ours.info["sum"] == pytest.approx(ours.pixels()[:]["count"].sum(), rel=1e-4)
    assert (study.out / "imputed.scool").stat().st_size < map_request(
        Layout(tuple(ours.chromnames), tuple(ours.chromsizes), 10**6), parse_settings(QUICK)
    ).file_bytes(16)


@pytest.mark.slow
def test_the_run_reports_its_held_out_r(study):
    told = study.result.metrics["imputation"]
    assert (told["cells"], told["resolution"], told["method"]) == (16, 10**6, "fitted")
    assert told["held_out_r"] > told["held_out_r_raw"] > 0
    table = pd.read_table(study.out / "imputed_held_out.tsv")
    assert table.groupby("chrom")["diagonal"].max().to_dict() == {"chr18": 20, "chr19": 20}
    mean = np.average(table["r_imputed"], weights=table["cells"])
    assert mean == pytest.approx(told["held_out_r"], abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("own_fold", [0, 3])
def test_only_cells_with_a_fold_of_their_own_beat_the_pseudobulk(tmp_path, own_fold):
    """Any smoothing beats the raw map, even of cells that are all draws from one map."""
    design = {"types": 1, "noise": 0, "own_fold": own_fold, "chromosomes": "19", "depth": 4000}
    scuddo.simulate(tmp_path, cells=60, **design)
    result = scuddo.run(tmp_path / "cells.scool", **QUICK)
    check = result.metrics["imputation"]
    assert check["held_out_r"] > check["held_out_r_raw"] + 0.02
    gain = check["held_out_r"] - check["held_out_r_pseudobulk"]
    assert gain > 0.1 if own_fold else abs(gain) < 0.02
    table = result.imputed_held_out
    mean = np.average(table["r_pseudobulk"], weights=table["cells"])
    assert mean == pytest.approx(check["held_out_r_pseudobulk"], abs=1e-3)
    assert f"pseudobulk {check['held_out_r_pseudobulk']:.3f}" in repr(result)


@pytest.mark.slow
def test_hictk_cooltools_and_balancing_take_a_cell(study, tmp_path):
    name = study.result.cells.index[3]
    by_hictk = hictkpy.cooler.SingleCellFile(study.out / "imputed.scool")[name]
    wanted = matrix(study.cell(study.out))
    np.testing.assert_allclose(by_hictk.fetch("chr19", count_type="float").to_numpy(), wanted)
    found = cooltools.insulation(
        study.cell(study.out), [5 * 10**6], ignore_diags=2, clr_weight_name=None
    )
    assert found["log2_insulation_score_5000000"].notna().mean() > 0.9
    shutil.copy(study.out / "imputed.scool", tmp_path)
    cooler.balance_cooler(study.cell(tmp_path), cis_only=True, store=True, tol=1e-2)
    assert "weight" in study.cell(tmp_path).bins().columns
    assert "weight" not in study.cell(tmp_path, study.result.cells.index[0]).bins().columns


@pytest.mark.slow
def test_chunks_and_threads_change_nothing(study, tmp_path):
    study.again(tmp_path, chunk_size=5, threads=2)
    for name in ("imputed.scool", "imputed_held_out.tsv"):
        assert (tmp_path / name).read_bytes() == (study.out / name).read_bytes()


@pytest.mark.slow
def test_cells_chromosomes_a_region_and_a_distance_limit_the_maps(study, tmp_path):
    name = study.result.cells.index[3]
    (listed := tmp_path / "some.txt").write_text(f"{name}\nnobody\n")
    told = study.again(tmp_path, imputed_cells=listed, imputed_chromosomes="19").metrics
    assert cooler.fileops.list_scool_cells(str(tmp_path / "imputed.scool")) == [f"/cells/{name}"]
    assert any("nobody" in warning for warning in told["warnings"])
    assert study.cell(tmp_path).chromnames == ["chr19"]
    np.testing.assert_array_equal(matrix(study.cell(tmp_path)), matrix(study.cell(study.out)))

    study.again(tmp_path, imputed_region="19:10.5-30Mb", imputed_distance="4Mb", resume=True)
    pixels = study.cell(tmp_path).pixels()[:]
    wanted = [(i, j) for i in range(10, 30) for j in range(i, min(i + 5, 30))]
    assert list(zip(pixels["bin1_id"], pixels["bin2_id"], strict=True)) == wanted
    whole = matrix(study.cell(study.out))[pixels["bin1_id"], pixels["bin2_id"]]
    assert np.corrcoef(whole, pixels["count"])[0, 1] > 0.99

    assert study.again(tmp_path, imputed_maps=None, resume=True).metrics["imputation"] is None
    assert not list(tmp_path.glob("imputed*"))


@pytest.mark.slow
def test_diffusion_is_the_papers(study, tmp_path):
    study.again(tmp_path, imputed_method="diffusion", imputed_chromosomes="chr19", sigma=0.8)
    raw = matrix(study.cell(tmp_path), field="raw").astype(float)
    smooth = gaussian_filter(raw, 0.8, mode="nearest", radius=4)
    wanted = (np.eye(len(raw)) - expm(-smooth / smooth.sum())).clip(0)
    covered = np.outer(*[matrix(study.cell(study.out)).any(axis=0)] * 2)
    np.testing.assert_allclose(
        matrix(study.cell(tmp_path)), wanted * covered, rtol=0.004, atol=1e-8
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"imputed_maps": "25kb"}, "must be a multiple of that. Give 20kb or 30kb"),
        ({"imputed_maps": "5kb"}, "Give 10kb."),
        ({"imputed_maps": None, "imputed_distance": "1Mb"}, "needs 'imputed_maps'"),
        ({"imputed_distance": "20"}, "under one bin of 1Mb"),
        ({"imputed_chromosomes": "1,7"}, "the chromosome '7', which is not among those in use"),
        ({"imputed_chromosomes": "1", "imputed_region": "2"}, "exclude each other"),
        ({"imputed_region": "chr1:9Mb-3Mb"}, "does not start before it ends"),
        ({"imputed_region": "chr2:100Mb-103Mb"}, "the end of chr2, at 100,000,000"),
        ({"imputed_region": "Erbb4"}, "which is no region"),
        (
            {"imputed_maps": "10kb"},
            "memory. This would fit: --imputed-distance 20Mb; or --imputed-maps 50kb",
        ),
    ],
)
def test_a_request_that_cannot_be_met_says_why(options, words):
    with pytest.raises(InputError) as caught:
        map_request(GENOME, parse_settings({"imputed_maps": "1Mb"} | options))
    assert words in str(caught.value)


def test_what_a_refusal_offers_does_fit(monkeypatch, tmp_path):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=3 * 10**9))
    given = {"imputed_maps": "100kb"}
    with pytest.raises(InputError, match=r"need about 16\.3 GB .* has 3\.0 GB free") as caught:
        require_disk(map_request(GENOME, parse_settings(given)), 1000, tmp_path / "not/yet")
    *offers, listed = str(caught.value).partition("would fit: ")[2].rstrip(".").split("; or ")
    assert len(offers) == 3
    for offer in offers:
        require_disk(
            map_request(GENOME, parse_settings(given | dict([offer.split()]))), 1000, tmp_path
        )
    cells = int(listed.split()[-2])
    require_disk(map_request(GENOME, parse_settings(given)), cells, tmp_path)
    with pytest.raises(InputError):
        require_disk(map_request(GENOME, parse_settings(given)), cells + 1, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(("free", "done"), [(10**4, set()), (10**5, {"ingest", "qc"})])
def test_a_full_disk_is_refused_before_the_embedding(study, monkeypatch, tmp_path, free, done):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=free))
    with pytest.raises(InputError, match="while they are written"):
        study.again(tmp_path)
    stages = {path.name for path in tmp_path.glob(".scuddo-work/*")}
    assert stages & {"ingest", "qc", "impute", "fuse"} == done


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("chr1:68,000,000-69,000,000", (68_000_000, 69_000_000)),
        (" 1:68-69Mb ", (68_000_000, 69_000_000)),
        ("Chr1:500kb\u20131.5M", (500_000, 1_500_000)),
        ("chr1:500000-2Mb", (500_000, 2_000_000)),
        ("chr1\t0\t5000", (0, 5000)),
        ("chr1:0Mb-900Mb", (0, 250_000_000)),
        ("1", (0, 250_000_000)),
    ],
)
def test_regions_are_read_as_people_type_them(text, wanted):
    assert parse_region(text, GENOME, "region") == Region("chr1", *wanted)
