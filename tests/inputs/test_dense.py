"""Dense matrices, as the usual tools save them."""

import io

import numpy as np
import pandas as pd
import pytest

from tests.inputs.support import MB, SIZES, expected, load, random_contacts, refusal, write

CONTACTS = [each for each in random_contacts(0) if each[0] == each[2]]


def matrix(chrom, size=MB):
    square = np.zeros((-(-SIZES[chrom] // size),) * 2, int)
    for (own, a, b), count in expected(CONTACTS, size).items():
        if own == chrom:
            square[a, b] = square[b, a] = count
    return square


def saved(save, square, **options):
    save(buffer := io.BytesIO(), square, **options)
    return buffer.getvalue()


def labelled(square, labels, **options):
    return pd.DataFrame(square, labels, labels).to_csv(**options)


def starts(square):
    return [n * MB for n in range(len(square))]


WAYS = {
    "savetxt": lambda m, c: saved(np.savetxt, m),
    "tabs": lambda m, c: saved(np.savetxt, m, fmt="%d", delimiter="\t"),
    "upper triangle": lambda m, c: saved(np.savetxt, np.triu(m), fmt="%d"),
    "lower triangle": lambda m, c: saved(np.savetxt, np.tril(m), fmt="%d", delimiter=","),
    "npy": lambda m, c: saved(np.save, m),
    "pandas": lambda m, c: pd.DataFrame(m).to_csv(),
    "pandas, no index": lambda m, c: pd.DataFrame(m).to_csv(index=False),
    "NA for zero": lambda m, c: pd.DataFrame(np.where(m, m, np.nan)).to_csv(na_rep="NA"),
    "R": lambda m, c: (
        pd.DataFrame(m, range(1, len(m) + 1))
        .add_prefix("V")
        .to_csv(sep=" ", index_label=False, quoting=2)
    ),
    "bin starts": lambda m, c: labelled(m, starts(m), sep="\t"),
    "loci": lambda m, c: labelled(m, [f"{c}:{n}-{n + MB}" for n in starts(m)], sep="\t"),
    "TopDom": lambda m, c: pd.DataFrame(
        m, pd.MultiIndex.from_tuples((c, n, n + MB) for n in starts(m))
    ).to_csv(sep="\t", header=False),
}


@pytest.mark.parametrize("way", WAYS)
def test_one_file_for_each_chromosome(tmp_path, way):
    for chrom in SIZES:
        write(tmp_path / f"cells/a_{chrom}.txt", WAYS[way](matrix(chrom), chrom))
    loaded = load(tmp_path, tmp_path / "cells")
    assert loaded.maps == {"a": expected(CONTACTS)}
    assert loaded.all_contacts == [len(CONTACTS)]


@pytest.mark.parametrize("name", ["a/{}.txt", "{}/a.txt", "{}_a.txt", "a.{}.250kb.matrix"])
def test_the_width_gives_the_bin_size(tmp_path, name):
    for chrom in SIZES:
        write(tmp_path / "cells" / name.format(chrom), WAYS["tabs"](matrix(chrom, 250_000), chrom))
    loaded = load(tmp_path, f"{tmp_path}/cells/**")
    assert loaded.maps == {"a": expected(CONTACTS)}
    assert "taken to be" not in loaded.notes


def test_a_labelled_matrix_of_the_whole_genome(tmp_path):
    from scipy.linalg import block_diag

    labels = [f"{c}-{n}" for c in SIZES for n in starts(matrix(c))]
    text = labelled(block_diag(*map(matrix, SIZES)), labels, sep="\t")
    assert load(tmp_path, write(tmp_path / "a.txt", text)).maps == {"a": expected(CONTACTS)}


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("a.txt", lambda m: m, "named as cell_chr1.txt"),
        ("a_chr1.txt", lambda m: m[:-3], "has 28 rows of 31 values, so it is not square"),
        ("a_chr1.txt", lambda m: -m, "a_chr1.txt, line 1: the count"),
        ("a_chr1.txt", lambda m: m[:23, :23], "23 bins"),
    ],
)
def test_refusals(tmp_path, name, change, message):
    path = write(tmp_path / name, WAYS["tabs"](change(matrix("chr1")), "chr1"))
    assert message in refusal(tmp_path, path)
