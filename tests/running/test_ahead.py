"""The first stages of a small study run in another process, which changes no result."""

import pytest

import scuddo
from scuddo.running import ahead
from scuddo.stages import ingest

pytestmark = pytest.mark.slow
OPTIONS = {"k": 2, "no_qc": True, "no_report": True, "threads": 2, "method": "refined"}


@pytest.fixture
def cells(tmp_path):
    return scuddo.simulate(tmp_path, cells=24, depth=500, chromosomes="18,19") / "cells.scool"


def elsewhere(monkeypatch):
    """From now on, this process can neither read nor embed."""
    monkeypatch.setattr(ingest, "_A_WHILE", 0)
    monkeypatch.setattr(ahead, "_is_loaded", lambda: False)
    monkeypatch.setattr("scuddo.inputs.reading.part.read_part", None)
    monkeypatch.setattr("scuddo.stages.fuse.fuse", None)


def test_the_results_are_the_same_and_later_stages_run_again(cells, tmp_path, monkeypatch):
    def run():
        scuddo.run(cells, outdir=tmp_path / "out", **OPTIONS)
        tables = [(tmp_path / "out" / name).read_bytes() for name in ("cells.tsv", "embedding.tsv")]
        stages = (tmp_path / "out/.scuddo-work").glob("*/.done.json")
        return tables, {(path.parent.name, path.stat().st_mtime_ns) for path in stages}

    alone, first = run()
    elsewhere(monkeypatch)
    helped, second = run()
    assert helped == alone
    assert len(first) == len(second) and not first & second


def test_bad_input_is_the_same_error(cells, tmp_path, monkeypatch):
    def refusal():
        with pytest.raises(scuddo.InputError) as caught:
            scuddo.run(
                cells, outdir=tmp_path / "out", **OPTIONS | {"no_qc": False}, min_contacts=10**6
            )
        return str(caught.value)

    alone = refusal()
    elsewhere(monkeypatch)
    assert refusal() == alone
    assert not list((tmp_path / "out").rglob("scuddo-helper-*"))
