"""`scuddo inspect`, `scuddo convert`, and the coolers that scuddo writes."""

import json
import subprocess
import sys

import cooler
import h5py
import numpy as np
import pytest
from typer.testing import CliRunner

from scuddo._genome.maps import Layout
from scuddo.cli.main import app
from scuddo.outputs.formats.coolers import write_cool, write_scool
from scuddo.store.contacts import aggregate
from tests.inputs.support import (
    MB,
    ROW,
    SIZES,
    cells_in,
    genome_wide,
    load,
    random_contacts,
    scool,
    table,
    write,
)

LAYOUT = Layout(tuple(SIZES), tuple(SIZES.values()), MB)


def run(*arguments, code=0):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def test_inspect(tmp_path):
    path = write(tmp_path / "a.txt", ROW * 2 + "chr1\t1500001\tchr2\t3500007\n")
    facts = json.loads(run("inspect", path, "--json").stdout)
    assert (facts["format"], facts["all_contacts"], facts["cis_contacts"]) == ("table", 3, 2)
    assert "columns       chrom1,pos1,chrom2,pos2\n" in run("inspect", path).stdout
    assert "no such file" in run("inspect", tmp_path / "none", code=2).stderr
    assert "samplesheet" in run("inspect", write(tmp_path / "s", "cell,path\na,a.txt\n")).stdout


def test_inspect_counts_each_cell(tmp_path):
    path = scool(tmp_path / "a.scool", {"a": random_contacts(0, 20), "b": random_contacts(1, 30)})
    facts = json.loads(run("inspect", path, "--json").stdout)
    assert (facts["cells"], facts["all_contacts"], facts["resolutions"]) == (2, 50, [MB])
    assert {cell["cell"]: cell["all_contacts"] for cell in facts["per_cell"]} == {"a": 20, "b": 30}


def test_convert_keeps_every_contact(tmp_path):
    cells = {"001": random_contacts(0), "b c": random_contacts(1), "empty": []}
    for name, contacts in cells.items():
        write(tmp_path / "cells" / f"{name}.txt", table(contacts))
    write(tmp_path / "cells/odd.txt", ROW.replace("chr1", "chrY") + ROW.replace("chr1", "chrUn"))
    sizes = write(tmp_path / "sizes", table([*SIZES.items(), ("chrY", 4 * MB)]))
    metadata = write(tmp_path / "labels.csv", "cell,label\n001,T\n")
    config = write(tmp_path / "c.yaml", "input: cells\nchrom_sizes: sizes\nmetadata: labels.csv\n")
    output = tmp_path / "all.scool"
    said = run("convert", "--config", config, "--output", output).stderr
    assert "4 cells, 601 contacts" in said
    assert "Left out: 1 contacts on chromosomes that are not used" in said
    assert cooler.fileops.is_scool_file(str(output))
    assert len(cooler.fileops.list_scool_cells(str(output))) == 4
    for name, contacts in cells.items():
        pixels = cooler.Cooler(f"{output}::/cells/{name}").pixels()[:]
        assert list(pixels.itertuples(index=False, name=None)) == genome_wide(contacts, MB)
    direct = load(tmp_path, tmp_path / "cells", chrom_sizes=sizes, metadata=metadata)
    again = load(tmp_path, output, chrom_sizes=None, metadata=tmp_path / "all.cells.tsv")
    assert (again.maps, again.manifest.columns) == (direct.maps, direct.manifest.columns)


def test_convert_never_writes_over_an_input_or_leaves_half_a_file(tmp_path):
    path = scool(tmp_path / "a.scool", {"a": random_contacts(0, 20)})
    before = path.read_bytes()
    assert "is an input" in run("convert", "--input", path, "-o", path, code=2).stderr
    folder = cells_in(tmp_path, "a")
    write(folder / "b", ROW * 200 + "chr1\n")
    run("convert", "--input", folder, "--genome", "hg19", "-o", path, code=2)
    assert path.read_bytes() == before
    assert sorted(each.name for each in tmp_path.iterdir()) == ["a.scool", "cells"]


@pytest.mark.slow
@pytest.mark.parametrize("room", [2_000, 100_000, 400_000])
def test_a_full_disk_leaves_the_earlier_file(tmp_path, room):
    # The command limits itself, as a fork of this process, with its threads, can hang.
    start = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room})); "
    start += "from scuddo.cli.main import main; main()"
    folder = cells_in(tmp_path, *map(str, range(200)))
    output = write(tmp_path / "a.scool", "earlier")
    arguments = ("convert", "--input", folder, "--genome", "hg19", "-o", output)
    done = subprocess.run([sys.executable, "-c", start, *arguments], capture_output=True, text=True)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False), done.stderr
    assert "a.scool: File too large" in done.stderr
    assert output.read_text() == "earlier"
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize(("count", "dtype"), [(3, "int32"), (2**33, "int64"), (0.5, "float64")])
def test_a_cool_as_cooler_reads_it(tmp_path, count, dtype):
    cell = aggregate(LAYOUT, np.array([1]), np.array([5]), np.array([2]), np.array([count]))
    written = cooler.Cooler(str(write_cool(tmp_path / "a.cool", LAYOUT, cell, "toy")))
    matrix = written.matrix(balance=False).fetch("chr2")
    assert (matrix[2, 5], matrix[5, 2], matrix.sum(), matrix.dtype) == (
        count,
        count,
        2 * count,
        dtype,
    )
    assert written.chromsizes.to_dict() == SIZES
    assert (written.binsize, written.info["sum"], written.info["genome-assembly"]) == (
        MB,
        count,
        "toy",
    )
    cooler.coarsen_cooler(written.uri, str(tmp_path / "b.cool"), 2, 1000)
    assert cooler.Cooler(str(tmp_path / "b.cool")).pixels()[:]["count"].tolist() == [count]


def test_the_cells_of_a_scool_share_their_bins(tmp_path):
    cell = aggregate(LAYOUT, np.array([0]), np.array([1]), np.array([2]), np.array([1]))
    with h5py.File(write_scool(tmp_path / "a.scool", LAYOUT, [("a", cell), ("b", cell)])) as file:
        assert set(file) == {"bins", "chroms", "cells"}
        assert file["cells/a/bins/start"] == file["cells/b/bins/start"] == file["bins/start"]


@pytest.mark.parametrize("sizes", [{"染色体": 3 * MB}, {"a": 2**32, "b": 5 * MB}, {"a": MB - 1}])
def test_unusual_genomes_are_written_as_they_are(tmp_path, sizes):
    layout = Layout(tuple(sizes), tuple(sizes.values()), MB)
    cell = aggregate(layout, np.array([0]), np.array([0]), np.array([0]), np.array([2]))
    many = write_scool(tmp_path / "a.scool", layout, [("a", cell)])
    one = write_cool(tmp_path / "a::b.cool", layout, cell).rename(tmp_path / "a.cool")
    for path, group in ((many, "cells/a"), (one, "/")):
        with h5py.File(path) as file:
            held = file[group]
            names = [name.decode() for name in held["chroms/name"]]
            assert dict(zip(names, held["chroms/length"], strict=True)) == sizes
            assert (held.attrs["bin-size"], held.attrs["sum"]) == (MB, 2)
            assert held["bins/end"][:].max() == max(sizes.values())
