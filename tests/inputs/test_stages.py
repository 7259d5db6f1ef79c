"""The input stages as separate tasks, and spread over cores."""

import json
import shutil

import pytest

from scuddo._messages.errors import InputError
from scuddo._settings import parse_settings
from scuddo.inputs.listing import list_file, load_listing, save_listing
from scuddo.inputs.opening import Named
from scuddo.inputs.plan import load_plan
from scuddo.inputs.roster import load_roster
from scuddo.inputs.scan import load_scans
from scuddo.running import locate as inputs
from scuddo.stages import ingest as ingest_stage
from scuddo.stages.plan import plan
from scuddo.stages.scan import scan
from scuddo.store.manifest import load_manifest, save_manifest
from tests.inputs.support import ROW, cells_in, load, random_contacts, refusal, table, write


def sheet_of(folder, labels):
    for n in range(len(labels)):
        write(folder / f"plate {n}" / "c.txt", table(random_contacts(n, 40)))
    rows = [(f"c{n}", f"plate {n}/c.txt", label) for n, label in enumerate(labels)]
    return write(folder / "sheet.csv", table(rows, "cell path label", ","))


def staged(folder, task, names):
    """Copies under names that say nothing."""
    (folder / task).mkdir()
    return [shutil.copy(folder / name, folder / task / str(n)) for n, name in enumerate(names)]


def test_tasks_with_staged_files_equal_a_local_run(tmp_path):
    sheet = sheet_of(tmp_path, "AABBC")
    local = load(tmp_path, sheet, genome="hg19", chunk_size=2)
    settings = parse_settings({"genome": "hg19", "chunk_size": 2})
    (copy,) = staged(tmp_path, "list", ["sheet.csv"])
    listing = load_listing(save_listing(tmp_path / "listing.json", list_file(copy, str(sheet))))
    scans = []
    for first in (3, 0):
        names = listing.files[first : first + 3]
        files = staged(tmp_path, f"scan{first}", names)
        scans.append(scan(settings.for_stage("scan"), names, first, files, tmp_path))
    plan(settings.for_stage("plan"), listing, load_scans(scans, 5), {}).save(tmp_path / "plans")
    assert load_roster(tmp_path / "plans/roster.json").cells == [(f"c{n}", n) for n in range(5)]
    for file, chunk in zip(sorted(tmp_path.glob("plans/plan_*")), local.chunks, strict=True):
        names = [listing.files[file] for file in json.loads(file.read_text())["files"]]
        task = load_plan(file), staged(tmp_path, file.stem, names)
        (path,) = ingest_stage.ingest([task], tmp_path / "chunks")
        assert (path.name, path.read_bytes()) == (chunk.name, chunk.read_bytes())


def test_messages_use_the_users_names(tmp_path):
    sheet = write(tmp_path / "0", "cell,path\na,s3://bucket/a.pairs\nb,gs://b/b.mcool::/r/1\n")
    listing = list_file(sheet, "sheet.csv")
    assert listing.files == ["s3://bucket/a.pairs", "gs://b/b.mcool"]
    assert listing.entries[1].group == "r/1"
    settings = parse_settings({"genome": "hg19"})
    files = [write(tmp_path / "1", ROW), write(tmp_path / "2", "?")]
    scans = [scan(settings.for_stage("scan"), listing.files, 0, files, tmp_path)]
    metadata = Named(write(tmp_path / "3", "cell,label\nx,T\n"), "labels.csv")
    with pytest.raises(InputError) as caught:
        plan(settings.for_stage("plan"), listing, load_scans(scans, 2), {"metadata": metadata})
    assert [problem.split(": ")[0] for problem in caught.value.problems] == [
        "sheet.csv, line 3",
        "labels.csv",
    ]
    assert str(tmp_path) not in str(caught.value)


def test_plans_do_not_depend_on_labels_k_or_threads(tmp_path):
    plans = []
    for labels, more in (("AAB", {"threads": 1}), ("XYZ", {"k": 2, "threads": 2})):
        settings = parse_settings({"input": sheet_of(tmp_path, labels), "genome": "hg19", **more})
        prepared = inputs.prepare(settings)
        prepared.planned.save(tmp_path / labels)
        plans.append({path.name: path.read_bytes() for path in (tmp_path / labels).iterdir()})
        assert prepared.files == [tmp_path / "sheet.csv", *prepared.plans[0][1]]
    assert plans[0] == plans[1]


def test_chunks_are_even_and_smaller_for_deep_cells(tmp_path, monkeypatch):
    folder = cells_in(tmp_path, *(f"c{n}" for n in range(401)))
    settings = parse_settings({"input": folder, "genome": "hg19"})

    def sizes():
        return sorted(len(part) for own, _ in inputs.prepare(settings).plans for part in own.parts)

    assert sizes() == [133, 134, 134]
    monkeypatch.setattr("scuddo.inputs.plan._CHUNK_ROWS", (101, 101))
    assert sizes() == [100, 100, 100, 101]
    write(folder / "c0", ROW * 101)
    assert sizes() == [1, 99, 100, 100, 101]


def test_processes_and_threads_give_the_same_chunks_and_errors(tmp_path, monkeypatch):
    sheet = sheet_of(tmp_path, "AABBC")

    def chunks(threads):
        return [path.read_bytes() for path in load(tmp_path, sheet, threads, chunk_size=2).chunks]

    alone = chunks(1)
    assert chunks(2) == alone
    monkeypatch.setattr(ingest_stage, "_SECONDS_FOR_PROCESSES", 0)
    monkeypatch.setattr(inputs, "_FILES_FOR_PROCESSES", 0)
    monkeypatch.setattr(inputs, "SCAN_BATCH", 2)
    assert chunks(2) == alone
    write(tmp_path / "plate 3/c.txt", ROW * 200 + "chr1\n")
    assert "plate 3/c.txt, line 201" in refusal(tmp_path, sheet, threads=2, chunk_size=2)


def test_parts_that_are_read_two_at_a_time_give_the_same_chunks(tmp_path):
    folder = tmp_path / "cells"
    for n in range(9):
        write(folder / f"c{n}.txt", table(random_contacts(n)))
    alone = [path.read_bytes() for path in load(tmp_path, folder, chunk_size=3).chunks]
    assert len(set(alone)) == 3
    assert [path.read_bytes() for path in load(tmp_path, folder, 2, chunk_size=3).chunks] == alone


def test_stored_files_are_versioned(tmp_path):
    path = save_manifest(tmp_path / "m.json", load(tmp_path, cells_in(tmp_path, "a")).manifest)
    write(path, json.dumps(json.loads(path.read_text()) | {"format_version": 99}))
    with pytest.raises(InputError, match="Upgrade scuddo"):
        load_manifest(path)
    with pytest.raises(InputError, match="damaged"):
        load_manifest(write(path, "{"))
