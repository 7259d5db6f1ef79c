"""Tables of many barcodes: one pass in any order, libraries, the knee and `--cells`."""

import gzip
import logging

import numpy as np
import pandas as pd
import pytest

import scuddo
from scuddo._messages.errors import InputError
from scuddo._settings import parse_settings
from scuddo.inputs.cell_ids import CellIndex
from scuddo.inputs.formats import blocks
from scuddo.inputs.formats.barcodes import _Words
from scuddo.inputs.joins.cell_list import listed_cells
from scuddo.inputs.joins.joiner import Joiner
from scuddo.inputs.opening import Named
from scuddo.inputs.reading import sorter
from scuddo.inputs.reading.knee import find_knee
from scuddo.running.locate import prepare
from scuddo.stages.count import count
from scuddo.stages.ingest import ingest
from scuddo.store.contacts import Chunk
from scuddo.store.counts import Counts
from tests.inputs.support import expected, load, random_contacts, table, write
from tests.reads import bytes_read, counting_reads

HEADER = "cell chrom1 pos1 chrom2 pos2"


def library(path, cells):
    return write(path, table([(name, *c) for name, own in cells.items() for c in own], HEADER))


@pytest.mark.parametrize("threads", [1, 2])
def test_rows_in_any_order_spill_to_disk_and_come_back(tmp_path, monkeypatch, threads):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 2000)
    monkeypatch.setattr(sorter, "PILE_ROWS", 300)
    monkeypatch.setattr("scuddo.inputs.plan._CHUNK_ROWS", (1000, 1000))
    cells = {f"AC{n}é": random_contacts(n, 1 + 200 * (n % 9 == 0)) for n in range(100)}
    rows = [(name, *contact) for name, own in cells.items() for contact in own]
    rows = [rows[n] for n in np.random.default_rng(0).permutation(len(rows))]
    loaded = load(tmp_path, write(tmp_path / "a.txt", table(rows, HEADER)), threads)
    assert loaded.maps == {name: expected(own) for name, own in cells.items()}
    assert loaded.manifest.cells == list(dict.fromkeys(row[0] for row in rows))
    assert len(loaded.chunks) > 1
    assert sorted((tmp_path / "out").iterdir()) == loaded.chunks


def test_ids_of_any_length_that_differ_in_one_letter_are_two_cells():
    ids = [b"A" * n + b"C" + b"A" * (size - n - 1) for size in range(1, 34) for n in range(size)]
    words, data = _Words(), np.frombuffer(b"".join(ids * 2), np.uint8)
    cuts = np.cumsum([0, *map(len, ids * 2)], dtype=np.int32)
    assert words.numbers(data, cuts, trim=True).tolist() == [*range(len(ids))] * 2
    assert words.texts() == [each.decode() for each in ids]


def test_contacts_are_stored_at_10_kb_with_those_between_chromosomes(tmp_path):
    contacts = random_contacts(0)
    chunk = Chunk(load(tmp_path, library(tmp_path / "a.txt", {"c": contacts})).chunks[0])
    assert chunk.layout.resolution == 10_000
    within = chunk.read(np.arange(1), chunk.layout)
    names = np.repeat(chunk.layout.names, within.lengths[0]).tolist()
    found = {(c, i, j): n for c, (i, j, n) in zip(names, within.pixels.tolist(), strict=True)}
    assert found == expected(contacts, 10_000)
    between = chunk.between(np.arange(1), chunk.layout.at(1_000_000))[1]
    assert between["count"].sum() == sum(one != two for one, _, two, _ in contacts)


@pytest.mark.parametrize(
    ("resolution", "stored"), [("25kb", 25_000), ("5kb", 5000), ("3Mb", 10_000)]
)
def test_the_stored_bins_can_give_the_resolution(tmp_path, resolution, stored):
    contacts = random_contacts(0)
    loaded = load(tmp_path, library(tmp_path / "a", {"c": contacts}), resolution=resolution)
    assert Chunk(loaded.chunks[0]).layout.resolution == stored
    assert loaded.only == expected(contacts, loaded.layout.resolution)


@pytest.mark.parametrize("name", ["{}.sc.txt", "{}/cells.txt"])
def test_one_barcode_in_two_libraries_is_two_cells(tmp_path, name):
    own = {
        "x": {"AA": random_contacts(0), "CC": random_contacts(1)},
        "y": {"AA": random_contacts(2)},
    }
    for title, cells in own.items():
        library(tmp_path / "in" / name.format(title), cells)
    loaded = load(tmp_path, f"{tmp_path}/in/**", batch_column="library")
    assert loaded.maps == {f"{t}_{b}": expected(c) for t in own for b, c in own[t].items()}
    assert loaded.manifest.batches() == ["x", "x", "y"]
    assert "--batch-column library" in loaded.notes


def test_libraries_that_share_no_barcode_keep_their_ids(tmp_path):
    library(tmp_path / "in/x.txt", {"AA": random_contacts(0), "CC": random_contacts(1)})
    library(tmp_path / "in/y.txt", {"GG": random_contacts(2)})
    manifest = load(tmp_path, tmp_path / "in").manifest
    assert (manifest.cells, manifest.columns) == (["AA", "CC", "GG"], {"library": ["x", "x", "y"]})


def depths(*groups):
    """Groups of (barcodes, median depth, spread of its log)."""
    rng = np.random.default_rng(0)
    return [rng.poisson(rng.lognormal(np.log(median), spread, n)) for n, median, spread in groups]


@pytest.mark.parametrize(
    "groups",
    [
        [(5000, 8000, 0.6), (1_000_000, 3, 0.5)],
        [(40, 3000, 0.3), (200, 2, 0.3)],
        [(2000, 20_000, 0.5), (80_000, 400, 0.4), (300_000, 2, 0.6)],
        [(1000, 400, 0.3), (50_000, 5, 0.5)],
    ],
)
def test_the_knee_parts_cells_from_empty_droplets(groups):
    cells, *empty = depths(*groups)
    knee = find_knee(np.concatenate([cells, *empty]))
    assert (cells < knee).sum() + (np.concatenate(empty) >= knee).sum() <= len(cells) / 100


def test_shallow_cells_beside_deep_ones_are_above_the_knee():
    deep, shallow, empty = depths((500, 90_000, 0.3), (3000, 1500, 0.3), (100_000, 3, 0.5))
    assert empty.max() < find_knee(np.r_[deep, shallow, empty]) < shallow.min()


@pytest.mark.parametrize(
    "groups",
    [
        [(3000, 5000, 1.6)],
        [(300, 150_000, 0.3), (700, 1000, 0.4)],
        [(25, 100_000, 0.2), (5000, 900, 0.4)],
        [(900, 8000, 0.5), (100, 20, 0.5)],
    ],
)
def test_uneven_cells_have_no_knee(groups):
    assert find_knee(np.concatenate(depths(*groups))) is None


IDS = ["a_AAAACCCC", "a_AAAAGGGG", "b_AAAACCCC", "cell 4"]


def listed(folder, content):
    return listed_cells(Named(write(folder / "list", content), "list"), Joiner(CellIndex.of(IDS)))


@pytest.mark.parametrize(
    ("content", "kept", "note"),
    [
        ("a_AAAAGGGG\nb_AAAACCCC\n", [1, 2], None),
        ("cell 4", [3], None),
        ("a_AAAAGGGG\r\ncell 4\r\nnone\r\n".encode("utf-16"), [1, 3], "1 id not in the input"),
        (gzip.compress(b"AAAAGGGG-1\nAAAACCCC-1\n"), [0, 1, 2], "in several libraries"),
        ("type,Cell ID\nT,a_AAAACCCC\nT,cell 4\n", [0, 3], None),
        ('"x"\n"1" "a_AAAACCCC"\n"2" "a_AAAAGGGG"\n', [0, 1], None),
        ("b_AAAACCCC\t7\n", [2], None),
    ],
    ids=range(7),
)
def test_lists_of_cells(tmp_path, content, kept, note):
    found, notes, _ = listed(tmp_path, content)
    assert np.flatnonzero(found).tolist() == kept
    assert [note in each for each in notes] == [True] * bool(note)


@pytest.mark.parametrize(
    ("content", "message"), [("\n", "lists no cell"), ("z\n", "matches no cell")]
)
def test_useless_lists_of_cells(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        listed(tmp_path, content)


@pytest.mark.slow
def test_a_droplet_run_reads_its_file_once(droplets, command, tmp_path, caplog):
    pairs, out = droplets / "cells.pairs", tmp_path / "out"
    options = {"method": "refined", "metadata": droplets / "cells.tsv", "no_report": True, "k": 2}
    line = ["--method", "refined", "--metadata", droplets / "cells.tsv", "--no-report", "--k", "2"]
    environment = counting_reads(pairs, tmp_path)
    done = command(
        "run", "--input", pairs, "--outdir", out, *line, "--chunk-size", 20, env=environment
    )
    assert 1 <= bytes_read(tmp_path) / pairs.stat().st_size < 1.3
    assert "The knee of 5,060 barcodes is at" in done.stderr
    result, truth = scuddo.load(out), pd.read_csv(droplets / "cells.tsv", sep="\t").cell
    assert sorted(result.cells.index) == sorted(truth)
    assert result.cells.qc_pass.all()
    assert result.metrics["ari"] == 1

    # Another resolution, and one cluster on its own, come from the store.
    own = result.cells.index[result.cells.cluster == 1]
    listed = write(tmp_path / "barcodes.tsv", "".join(f"{cell[:-2]}\n" for cell in own))
    options |= {"resolution": "200kb", "cells": listed, "chunk_size": 20}
    with caplog.at_level(logging.INFO, "scuddo"):
        again = scuddo.run(pairs, outdir=out, resume=True, **options)
    assert "Reusing the finished ingest stage" in caplog.text
    assert list(again.cells.index) == list(own)
    assert again.metrics["resolution"] == 200_000
    assert (again.cells.off_diagonal_contacts > result.cells.off_diagonal_contacts[own]).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        *(
            f"{name}/cells.scool"
            for name in ("ramani2017", "ramani2017_shallow", "lee2019_thinned")
        ),
        *("li2019/cells", "nagano2017/cells", "zhou2024_chr1/cells.pairs.gz"),
    ],
)
def test_real_studies_have_no_knee(data, tmp_path, name):
    settings = parse_settings({"input": data / name, "genome": "mm9" * name.endswith("cells")})
    counted = [
        count(path, tmp_path, settings) for path in ingest(prepare(settings).plans, tmp_path)
    ]
    assert find_knee(Counts(counted)["off_diagonal_contacts"]) is None
