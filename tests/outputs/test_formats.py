"""Files that other tools, and their older releases, have to open."""

import cooler
import h5py
import numpy as np
import pandas as pd

from scuddo._genome.maps import Layout
from scuddo.outputs.formats.coolers import GenomePixels, write_cool
from scuddo.outputs.formats.tracks import write_eigenvector

LAYOUT = Layout(("chr1", "chr2"), (25, 10), 10)
# What anndata 0.10 reads. `.ci/lowest` opens a file with that release itself.
OLD_ENCODINGS = {
    *("anndata", "array", "categorical", "csr_matrix", "csc_matrix", "dataframe", "dict"),
    *("nullable-boolean", "nullable-integer", "numeric-scalar", "string", "string-array"),
}


def test_the_h5ad_has_no_encoding_of_later_releases(finished):
    found = set()
    with h5py.File(finished / "scuddo.h5ad") as file:
        file.visititems(lambda _, each: found.add(each.attrs.get("encoding-type", "array")))
    assert {"categorical", "string-array"} < found <= OLD_ENCODINGS


def test_equal_maps_give_equal_cool_files(tmp_path):
    pixels = GenomePixels(np.array([0, 1]), np.array([2, 3]), np.array([5, 7]))
    one, two = (write_cool(tmp_path / name, LAYOUT, pixels) for name in "ab")
    assert one.read_bytes() == two.read_bytes()
    assert cooler.Cooler(str(one)).pixels()[:].to_numpy().tolist() == [[0, 2, 5], [1, 3, 7]]


def test_the_eigenvector_has_a_header_and_coolers_bins(tmp_path):
    write_eigenvector(tmp_path / "e.tsv", LAYOUT, values := np.array([0.5, np.nan, -1, 2]))
    found = pd.read_table(tmp_path / "e.tsv")
    bins = cooler.binnify(pd.Series(LAYOUT.sizes, LAYOUT.names), 10)
    assert found[["chrom", "start", "end"]].to_numpy().tolist() == bins.to_numpy().tolist()
    np.testing.assert_array_equal(found["E1"], values)
