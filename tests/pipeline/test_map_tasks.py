"""How the pipeline divides the imputed maps into tasks, and what each of them asks for."""

import json
import runpy
import shutil
import tracemalloc
from types import SimpleNamespace

import pytest

import scuddo
from scuddo._genome.maps import Layout
from scuddo._messages.errors import InputError
from scuddo._settings import parse_settings
from scuddo.running import memory
from scuddo.running.budget import impute_maps_request, write_maps_request
from scuddo.stages._map_request import map_request
from scuddo.stages.plan_maps import plan_maps
from scuddo.store.imputations import Imputation, load_imputations
from scuddo.store.quality import load_quality
from tests.pipeline.runs import ROOT

GENOME = Layout(("chr1", "chr2", "a, part 1 of 2"), (200_000_000, 100_000_000, 50_000_000), 10_000)
PARTS = [
    Imputation("chr1, part 1 of 2", ["chr1"], ["1a"], 20_000, 10**7),
    Imputation("chr1, part 2 of 2", ["chr1"], ["1b"], 5_000, 10**6),
    Imputation("chr2", ["chr2"], ["2a", "2b"], 25_000, 10**6),
    Imputation("a, part 1 of 2", ["a, part 1 of 2"], ["3a", "3b"], 25_000, 10**5),
]


def _request(layout=GENOME, **settings):
    return map_request(layout, parse_settings(settings))


def _script(name):
    return runpy.run_path(ROOT / f"bin/scuddo_{name}.py")["main"]


def test_parts_are_joined_by_chromosome_and_not_by_their_label():
    tasks = plan_maps(PARTS, _request(imputed_maps="1Mb"))
    assert [(task.contacts.name, task.contacts.files) for task in tasks] == [
        ("chr1", ["1a", "1b"]),
        ("chr2", ["2a", "2b"]),
        ("a, part 1 of 2", ["3a", "3b"]),
    ]
    (only,) = plan_maps(PARTS, _request(imputed_maps="1Mb", imputed_chromosomes="chr2"))
    assert (only.contacts.name, only.request.layout.names) == ("chr2", ("chr2",))


def test_requests_grow_with_the_maps():
    coarse, fine = (
        _request(imputed_maps=size, imputed_distance="200Mb") for size in ("1Mb", "20kb")
    )
    assert [impute_maps_request(task) for task in plan_maps(PARTS, coarse)] == [1024] * 3
    assert write_maps_request(coarse, 100) == 1024
    first, _, last = map(impute_maps_request, plan_maps(PARTS, fine))
    assert first > 3072 > last
    assert write_maps_request(fine, 100) > 2048


@pytest.fixture(scope="module")
def checked(tmp_path_factory):
    """The files after QC of twelve cells on two chromosomes, as the tasks are handed them."""
    folder = tmp_path_factory.mktemp("checked")
    scuddo.simulate(folder, cells=12, chromosomes="18,19", format="pairs", depth=20_000)
    settings = {"no_qc": True, "no_report": True, "k": 2}
    scuddo.run(folder / "cells.pairs.gz", outdir=folder / "results", **settings)
    work = folder / "results/.scuddo-work"
    imputations = load_imputations(work / "qc/imputations.json")
    files = {path.name: path for path in work.rglob("chromosome_*.npz")}
    contacts = [files[name] for name in imputations[-1].files]
    return SimpleNamespace(qc=work / "qc/qc.npz", imputations=imputations, contacts=contacts)


@pytest.mark.slow
def test_a_task_needs_disk_only_for_its_own_chromosome(checked, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings = {"imputed_maps": "1Mb"}
    own = _request(load_quality(checked.qc).stored, **settings).take([1]).work_bytes(12)

    def impute(free):
        monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=free))
        _script("impute_maps")(json.dumps(settings), 1, checked.qc, "{}", checked.contacts)

    with pytest.raises(InputError, match="need about"):
        impute(own - 1)
    impute(own)
    assert (tmp_path / "imputed_001.npz").exists()

    # Only a work folder that all tasks share has to hold the whole genome.
    arguments = json.dumps(settings), checked.qc.with_name("imputations.json")
    _script("plan_maps")(*arguments, checked.qc, "{}")
    (linked := tmp_path / "qc.npz").symlink_to(checked.qc)
    with pytest.raises(InputError, match="need about"):
        _script("plan_maps")(*arguments, linked, "{}")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["fitted", "diffusion"])
def test_the_arrays_of_a_task_fit_its_estimate(checked, method, tmp_path, monkeypatch):
    """The libraries are left out of both the estimate and the measurement."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(memory, "_BASE", 0)
    monkeypatch.setattr(memory, "_BLOCK", 0)
    quality = load_quality(checked.qc)
    settings = {"imputed_method": method, "imputed_chromosomes": "chr19"}
    settings |= {"imputed_distance": "100Mb"}

    def peaks(size):
        text = json.dumps(settings | {"imputed_maps": size})
        impute = _peak(_script("impute_maps"), text, 1, checked.qc, "{}", checked.contacts)
        return impute, _peak(
            _script("write_maps"), 1, checked.qc, list(tmp_path.glob("imputed_0*"))
        )

    peaks("5Mb")  # Imports the libraries and loads the kernels.
    impute, write = peaks("50kb")
    request = _request(quality.stored, **settings, imputed_maps="50kb")
    assert (
        impute < memory.impute_maps_memory(request, 12, checked.imputations[-1].pixels) < 4 * impute
    )
    assert write < memory.write_maps_memory(request, 12) < 4 * write


def _peak(function, *arguments):
    tracemalloc.start()
    try:
        function(*arguments)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
