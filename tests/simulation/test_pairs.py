"""Simulated pairs are sound files, and their types differ where they are said to."""

import gzip
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2_contingency

from scuddo.simulation import pairs
from scuddo.simulation.nuclei import FAR_BP, NEAR_BP, STEP, Nuclei
from scuddo.simulation.settings import Simulation
from scuddo.simulation.write import simulate

SMALL = Simulation(format="pairs", cells=9, depth=400, droplets=30, chromosomes="9,10,X")
ENDS = ["chrom1", "pos1", "chrom2", "pos2"]


def read(path):
    names = ["read", *ENDS, "strand1", "strand2", "cell"]
    return pd.read_csv(path, sep="\t", comment="#", names=names)


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    for name in ("_ROWS_PER_JOB", "_ROWS_PER_BUCKET", "_ROWS_PER_MEMBER"):
        monkeypatch.setattr(pairs, name, 700 if "MEMBER" in name else 1000)


@pytest.mark.parametrize("order", ["shuffled", "position", "cell"])
def test_one_file_holds_each_cells_contacts_in_the_order_asked(tmp_path, order):
    files = simulate(tmp_path, replace(SMALL, order=order), threads=1)
    rows, nuclei = read(files["input"]), Nuclei(SMALL)
    cells = pd.read_csv(files["metadata"], sep="\t").cell
    start = dict(zip(nuclei.layout.names, nuclei.offsets - 1, strict=False))
    first, second = (rows[f"chrom{n}"].map(start) + rows[f"pos{n}"] for n in (1, 2))
    for n, cell in enumerate(cells):
        written = zip(first[rows.cell == cell], second[rows.cell == cell], strict=True)
        assert sorted(written) == sorted(zip(*nuclei.cell(n), strict=True))
    assert (first <= second).all()
    assert (rows.pos2 <= rows.chrom2.map(dict(zip(start, nuclei.layout.sizes, strict=True)))).all()
    assert rows.cell.str.fullmatch("[ACGT]{16}-1").all()
    droplets = rows.cell[~rows.cell.isin(cells)].value_counts()
    assert (len(droplets), droplets.mean()) == (30, pytest.approx(4, abs=1.5))
    assert first.is_monotonic_increasing == (order == "position")
    assert ((rows.cell != rows.cell.shift()).sum() == 39) == (order == "cell")
    again = simulate(tmp_path / "again", replace(SMALL, order=order), threads=2)
    # ISA-L may, rarely, pack the same text into other bytes.
    first, second = (gzip.decompress(each["input"].read_bytes()) for each in (files, again))
    assert first == second


def test_a_file_for_each_cell_replaces_an_earlier_simulation(tmp_path):
    simulate(tmp_path, replace(SMALL, format="cell-pairs", cells=12, genes=30))
    folder = simulate(tmp_path, replace(SMALL, format="cell-pairs", droplets=1))["input"]
    names = [*(f"cell_{n}" for n in range(1, 10)), "droplet_1"]
    assert sorted(path.name for path in folder.iterdir()) == [f"{n}.pairs.gz" for n in names]
    assert not (tmp_path / "genes.bed").exists()
    depths = [len(read(folder / f"{name}.pairs.gz")) for name in names[:-1]]
    assert depths == Nuclei(SMALL).design.depths.tolist()


def test_no_two_barcodes_are_the_same():
    assert len(np.unique(pairs.barcodes(np.arange(200_000), seed=1))) == 200_000


def test_contacts_decay_from_kilobases_and_reach_other_chromosomes():
    nuclei = Nuclei(Simulation(format="pairs", depth=100_000, depth_spread=0, noise=0))
    first, second = nuclei.cell(0)
    cis = nuclei.locate(first)[0] == nuclei.locate(second)[0]
    assert 1 - cis.mean() == pytest.approx(0.15, abs=0.01)
    edges = 10.0 ** np.arange(3, 9)
    chance = np.histogram((second - first)[cis], edges)[0] / np.diff(edges)
    assert -np.diff(np.log10(chance)) == pytest.approx([0.85, 0.95, 1.1, 1.4], abs=0.2)


@pytest.mark.parametrize(
    ("differ", "expected"),
    [
        ("everywhere", {"near", "middle", "far"}),
        ("near", {"near"}),
        ("far", {"far"}),
        ("decay", {"decay"}),
    ],
)
def test_types_differ_only_where_asked(differ, expected):
    wanted = Simulation(format="pairs", differ=differ, difference=0.5, noise=0, chromosomes="19")
    nuclei, rng = Nuclei(wanted), np.random.default_rng(0)
    both = [nuclei.draw(rng, kind, 150_000, 0) for kind in (0, 1)]
    near = [np.mean(second - first < NEAR_BP) for first, second in both]
    found = {"decay"} if abs(near[0] - near[1]) > 0.12 else set()
    ranges = {"near": (2e5, 3e5), "middle": (4e6, 6e6), "far": (FAR_BP, 1.5 * FAR_BP)}
    for name, (low, high) in ranges.items():
        places = [a[(b - a >= low) & (b - a < high)] // NEAR_BP for a, b in both]
        table = np.array([np.bincount(each, minlength=45)[:45] for each in places])
        if chi2_contingency(table).pvalue < 1e-4:
            found.add(name)
    assert found == expected


def test_genes_favour_a_and_markers_have_more_contacts_in_their_type(tmp_path):
    wanted = replace(SMALL, genes=1500, marker_genes=3)
    files, nuclei = simulate(tmp_path, wanted), Nuclei(wanted)
    active = nuclei.shared[nuclei.stretch] > 0
    share = active[nuclei.genes.starts // STEP].mean()
    assert share / (1 - share) == pytest.approx(4 * active.sum() / (~active).sum(), rel=0.25)
    genes = pd.read_csv(files["genes"], sep="\t", header=None, index_col=3)
    origin = genes[0].map(dict(zip(nuclei.layout.names, nuclei.offsets, strict=False)))
    known = pd.read_csv(files["known_markers"], sep="\t")
    assert known.type.value_counts().to_dict() == {"type_1": 3, "type_2": 3, "type_3": 3}
    drawn = [nuclei.draw(np.random.default_rng(0), kind, 100_000, 0) for kind in range(3)]
    for kind, gene in known.itertuples(index=False):
        start, end = origin[gene] + genes.loc[gene, [1, 2]]
        inside = [((first >= start) & (second < end)).sum() for first, second in drawn]
        assert kind == f"type_{np.argmax(inside) + 1}"
        assert max(inside) > 2 * np.median(inside)
