"""YAML settings as people save them."""

import pytest

from scuddo._messages.errors import InputError
from scuddo.inputs.config import read_config
from tests.inputs.support import write

TEXT = "# réglages\nlabel-column: no\nid_column: 010\nresolution: 1e5\nk: [3, 4]\ngenome:\n"


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.encode("utf-8-sig"),
        TEXT.encode("cp1252"),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.replace(": ", ":\t").replace("\n", " \t\n"),
        TEXT.replace("[3, 4]", "\n\t- 3\n\t- 4"),
        TEXT.replace(": no", ":\xa0\u201cno\u201d"),
        "---\nformat_version: 1\n" + TEXT,
    ],
)
def test_values_stay_text(tmp_path, content):
    assert read_config(write(tmp_path / "c.yaml", content)) == {
        "label_column": "no",
        "id_column": "010",
        "resolution": "1e5",
        "k": ["3", "4"],
        "genome": None,
    }


def test_paths(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("conf/cells/a.txt", "cells/a.txt", "meta.tsv", "results/x"):
        write(tmp_path / name, "")
    text = "input: cells/*.txt\nmetadata: meta.tsv\nchrom_sizes: s3://b/sizes\noutdir: results\n"
    assert read_config(write(tmp_path / "conf/c.yaml", text)) == {
        "input": f"{tmp_path}/conf/cells/*.txt",
        "metadata": "meta.tsv",
        "chrom_sizes": "s3://b/sizes",
        "outdir": f"{tmp_path}/conf/results",
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("k: 3\nK: 4\n", "line 2: 'k' is already set on line 1"),
        (
            "k: 3\nresolutoin: 1Mb\n",
            "line 2: Unknown setting 'resolutoin'. Did you mean 'resolution'",
        ),
        ("k: 3\ninput: *.pairs\n", "line 2: not valid YAML"),
        ("k=3\n", "line 1: expected one setting a line"),
        ("genome: mm9\n  k=3\n", "runs on into the next line"),
        ("k:\n  from: 3\n", "nothing nested"),
        ("k: &a [*a]\n", "nothing nested"),
        ("format_version: 99\n", "Upgrade scuddo"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError) as caught:
        read_config(write(tmp_path / "c.yaml", text))
    assert message in str(caught.value)
