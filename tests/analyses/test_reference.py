"""Types from the groups of a finished run."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_matrix

import scuddo
from scuddo._genome.maps import Layout
from scuddo._messages.errors import InputError
from scuddo.analyses.reference.classifier import assign
from scuddo.analyses.reference.folder import Sample
from scuddo.analyses.reference.pixels import PixelGrid
from scuddo.analyses.reference.training import Trained, read_reference, train
from scuddo.inputs.genome.assemblies import GENOMES
from scuddo.inputs.opening import Named

RELEASED = Path(__file__).parents[1] / "released"
GRID = PixelGrid(Layout(("chr1", "chr2"), (90_000_000, 60_000_000), 1_000_000))
SIMULATED = {"cells": 90, "types": 3, "chromosomes": "17,18,19", "depth": 6000, "difference": 0.3}


def made_up_types(rng, types):
    """Each type's chance of a contact on every pixel, with compartments that differ in part."""
    common, maps = rng.normal(size=150), []
    for _ in range(types):
        tracks = np.split(0.4 * common + 0.25 * rng.normal(size=150), [90])
        products = [np.outer(track, track)[np.triu_indices(len(track), 1)] for track in tracks]
        maps.append(np.exp(np.concatenate(products)) / GRID.distance)
    return np.array(maps) / np.sum(maps, axis=1, keepdims=True)


def cells_of(rng, chances, types, contacts):
    return csr_matrix(rng.poisson(chances[types] * contacts).astype(float))


@pytest.fixture(scope="module")
def made_up():
    """Four types, and a reference of the first three, with and without its single cells."""
    rng, groups = np.random.default_rng(0), np.repeat([0, 1, 2], [60, 40, 20])
    chances = made_up_types(rng, 4)
    counts = cells_of(rng, chances, groups, 10_000)
    maps = np.array([counts[groups == group].toarray().sum(axis=0) for group in range(3)])
    fixed = GRID, list("ABC"), maps, np.bincount(groups)
    return chances, train(*fixed, Sample(counts, groups, np.eye(3)[groups])), train(*fixed, None)


def typed(trained, counts, chromosomes=(0, 1)):
    weights = np.c_[trained.weights.astype(float), np.ones(len(GRID))]
    return assign(trained, np.array(chromosomes), counts @ weights)


def test_confidence_is_the_share_that_is_right(made_up):
    rng, (chances, trained, _) = np.random.default_rng(1), made_up
    truth = np.arange(3000) % 3
    group, confidence, _ = typed(trained, cells_of(rng, chances, truth, 60))
    for low, high in ((0.4, 0.6), (0.6, 0.8), (0.8, 1)):
        in_bin = (confidence > low) & (confidence <= high)
        assert in_bin.sum() > 200
        assert (group == truth)[in_bin].mean() == pytest.approx(confidence[in_bin].mean(), abs=0.07)


@pytest.mark.parametrize("has_cells", [True, False])
def test_known_types_are_kept_and_a_new_type_or_an_empty_cell_gets_none(made_up, has_cells):
    rng, chances, trained = np.random.default_rng(1), made_up[0], made_up[2 - has_cells]
    truth = np.arange(200) % 4
    group, confidence, _ = typed(trained, cells_of(rng, chances, truth, 10_000))
    assert (group == truth)[truth < 3].mean() >= 0.9
    if has_cells:
        assert (group[truth == 3] < 0).mean() >= 0.9
    assert (np.isnan(confidence) == (group < 0)).all()
    assert typed(trained, csr_matrix((1, len(GRID)))).group.tolist() == [-1]


def test_cells_that_lack_a_chromosome_are_judged_on_the_rest(made_up):
    rng, (chances, trained, _) = np.random.default_rng(1), made_up
    truth, on_second = np.arange(150) % 3, np.arange(len(GRID)) >= GRID.starts[1]
    counts = cells_of(rng, chances * on_second, truth, 20_000)
    assert (typed(trained, counts, [1]).group == truth).mean() >= 0.9


def test_shallow_cells_land_among_their_type_and_without_single_cells_nowhere(made_up):
    rng, (chances, trained, maps_only) = np.random.default_rng(1), made_up
    truth = np.arange(150) % 3
    counts = cells_of(rng, chances, truth, 1000)
    distances = np.linalg.norm(typed(trained, counts).coordinates - np.eye(3)[truth], axis=1)
    assert (distances < 0.2).mean() >= 0.9
    assert typed(maps_only, counts).coordinates.shape == (150, 0)


def test_a_gradient_within_a_group_is_kept_in_the_embedding():
    rng = np.random.default_rng(0)
    first, last, other = made_up_types(rng, 3)
    along, groups = rng.uniform(size=240), np.arange(240) % 2
    chances = np.where(groups[:, None], other, first + along[:, None] * (last - first))
    counts = csr_matrix(rng.poisson(20_000 * chances).astype(float))
    embedding = 50 * np.c_[groups, along * (1 - groups)]
    sample = Sample(counts[:160], groups[:160], embedding[:160])
    maps = np.array([counts[group:160:2].toarray().sum(axis=0) for group in (0, 1)])
    trained = train(GRID, ["A", "B"], maps, np.array([80, 80]), sample)
    placed = typed(trained, counts[160::2]).coordinates
    assert np.corrcoef(placed[:, 1], along[160::2])[0, 1] > 0.9
    assert np.abs(placed[:, 0]).max() < 5


def test_pixels_of_other_bins_and_spellings_find_their_place():
    finer = Layout(("2", "X"), (60_000_000, 9_000_000), 250_000)
    ends = np.array([[0, 0, 3], [0, 3, 4], [0, 4, 239], [1, 0, 20]]).T
    assert GRID.pixel_of(finer, *ends).tolist() == [-1, 4005, 4005 + 59 + 57, -1]


def files_of(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Simulated cells, and a run on half of those of two of the three types."""
    folder = scuddo.simulate(tmp_path_factory.mktemp("study"), format="pairs", **SIMULATED)
    labels = pd.read_table(folder / "cells.tsv", index_col="cell")["label"]
    known = labels[::2][labels[::2] != "type_3"]
    scuddo.run(
        folder / "cells.pairs.gz",
        outdir=folder / "reference",
        cells=known.to_frame(),
        metadata=known.to_frame(),
        group_column="label",
        method="refined",
        no_report=True,
        clean=True,
    )
    return folder, labels[1::2]


@pytest.mark.slow
def test_a_run_on_fewer_chromosomes_gets_the_types_and_shows_a_new_one(study, tmp_path):
    folder, labels = study
    before = files_of(folder / "reference")
    result = scuddo.run(
        folder / "cells.pairs.gz",
        outdir=tmp_path,
        reference=folder / "reference",
        cells=labels.to_frame(),
        metadata=labels.to_frame(),
        group_column="label",
        chromosomes="17,18",
        method="refined",
        chunk_size=20,
    )
    assert files_of(folder / "reference") == before
    types = result.cells["reference_type"][labels.index]
    assert (types == labels.replace("type_3", "")).mean() >= 0.85
    commonest = result.reference_types.groupby("cluster")["reference_type"].first()
    assert commonest.tolist() == ["type_1", "type_2", ""]
    reference, adata = scuddo.load(folder / "reference"), result.adata
    nearest = (adata.obsm["X_reference"] @ reference.embedding.to_numpy().T).argmax(axis=1)
    beside = reference.cells["label"][reference.embedding.index[nearest]].to_numpy()
    assert (beside == adata.obs["label"])[adata.obs["label"] != "type_3"].mean() >= 0.9
    assert (tmp_path / "plots/reference_embedding.png").is_file()
    assert result.metrics["reference"]["chromosomes"] == ["chr17", "chr18"]
    assert any("group 'type_3' fit no group" in text for text in result.metrics["warnings"])
    assert "Cells without a type" in (tmp_path / "multiqc_report.html").read_text("utf-8")


@pytest.mark.slow
def test_the_references_own_cells_get_their_types_and_places_back(study):
    reference = scuddo.load(study[0] / "reference")
    result = scuddo.run(reference.folder / "contacts", reference=reference, method="refined")
    labels = reference.cells["label"][result.adata.obs_names]
    assert (result.cells["reference_type"][labels.index] == labels).mean() >= 0.9
    centres = reference.embedding.groupby(labels).transform("mean").loc[labels.index]
    assert np.linalg.norm(result.adata.obsm["X_reference"] - centres, axis=1).mean() < 0.6


@pytest.mark.slow
def test_bins_suit_both_runs_and_another_assembly_is_refused_by_name(study):
    reference = Named(study[0] / "reference", "old")

    def layout(genome, resolution, names=("chr18", "chr19")):
        return Layout(names, tuple(GENOMES[genome][name] for name in names), resolution)

    assembly = next(name for name in GENOMES if name in str(scuddo.load(reference.path).metrics))
    model = read_reference(reference, layout(assembly, 2_500_000)).model
    assert model["layout"]["resolution"] == 2_500_000
    with pytest.raises(InputError, match=f"mapped to {assembly}, and these cells to mm9"):
        read_reference(reference, layout("mm9", 10**6))
    with pytest.raises(InputError, match="not among those in use"):
        read_reference(reference, layout(assembly, 10**6, ("chr1",)))


@pytest.mark.parametrize("release", ["release_0_2", "release_0_3"])
def test_a_result_of_an_earlier_release_is_a_reference(release):
    import cooler

    folder = RELEASED / release
    stored = cooler.Cooler(str(folder / "pooled/cluster_2.cool"))
    layout = Layout(tuple(stored.chromnames), tuple(stored.chromsizes.tolist()), stored.binsize)
    prepared = read_reference(Named(folder, release), layout)
    assert "has no contacts of single cells" in prepared.notes[0]
    trained = Trained(**prepared.model)
    grid = PixelGrid(Layout.from_dict(trained.layout))
    pixels = stored.pixels(join=True)[:]
    bins = (pixels[end].to_numpy() // stored.binsize for end in ("start1", "start2"))
    pixel = grid.pixel_of(layout, pixels["chrom1"].cat.codes.to_numpy(), *bins)
    weights = np.c_[trained.weights.astype(float), np.ones(len(grid))][pixel[pixel >= 0]]
    sums = pixels["count"].to_numpy()[pixel >= 0] @ weights
    assert assign(trained, np.arange(len(layout.names)), sums[None]).group.tolist() == [1]


def test_what_is_no_whole_result_is_refused(tmp_path):
    def refusal(path):
        with pytest.raises(InputError) as error:
            read_reference(Named(path, "old"), GRID.layout)
        return str(error.value)

    assert "has no metrics.json" in refusal(tmp_path)
    shutil.copyfile(RELEASED / "release_0_3/metrics.json", tmp_path / "metrics.json")
    assert "is not a folder" in refusal(tmp_path / "metrics.json")
    assert "has no pooled/cluster_1.mcool" in refusal(tmp_path)
    assert "release 0.1" in refusal(RELEASED / "format_1")
    (tmp_path / "metrics.json").write_text("{")
    assert "damaged" in refusal(tmp_path)


@pytest.mark.slow
def test_a_single_cell_gets_its_type_and_the_reference_is_never_the_output(study):
    folder, labels = study
    cell, reference = labels[labels == "type_2"][:1], scuddo.load(folder / "reference")
    options = {"cells": cell.to_frame(), "reference": reference, "no_qc": True}
    result = scuddo.run(folder / "cells.pairs.gz", **options)
    assert result.cells["reference_type"][cell.index].tolist() == ["type_2"]
    centre = reference.embedding[reference.cells["label"] == "type_2"].mean().to_numpy()
    assert np.linalg.norm(result.adata.obsm["X_reference"] - centre) < 0.6
    with pytest.raises(InputError, match="Choose another --outdir"):
        scuddo.run(folder / "cells.pairs.gz", outdir=reference.folder, **options)
