"""Only files that scuddo wrote, and that are unchanged, are ever replaced or removed."""

import json
import os
import shutil

import pytest
from typer.testing import CliRunner

import scuddo
from scuddo._settings import parse_settings
from scuddo.cli.main import app
from scuddo.outputs.ownership import WORK, is_result, publishing, written_by
from scuddo.outputs.succession import RECORD
from scuddo.running.workspace import describe_work, open_workspace, work_folder
from tests.inputs.support import cells_in, write


def put(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def publish(folder, files, by="run"):
    with publishing(folder, by) as staged:
        put(staged, files)


def visible(folder):
    found = {str(p.relative_to(folder)): p for p in folder.rglob("*") if p.is_file()}
    return {name: path.read_text() for name, path in found.items() if name[0] != "."}


def small_run(outdir, files, **options):
    """One stage that writes `files`. Tells whether it ran."""
    ran, settings = [], parse_settings({"outdir": outdir, **options})
    with open_workspace(settings) as space:
        space.publish([space.stage("pool", files, lambda out, _: ran.append(put(out, files)))])
    return bool(ran)


def call(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def test_stale_results_go_and_look_alikes_stay(tmp_path, caplog):
    mine = {"pooled/cluster_1.balanced.cool": "mine", "pooled/cluster_9.cool": "mine too"}
    put(tmp_path, mine)
    publish(tmp_path, {"pooled/cluster_1.cool": "1", "pooled/cluster_2.cool": "2", "old/a": "a"})
    publish(tmp_path, {"pooled/cluster_1.cool": "new"})
    assert visible(tmp_path) == mine | {"pooled/cluster_1.cool": "new"}
    assert sorted(path.name for path in tmp_path.iterdir()) == [RECORD, "pooled"]
    assert not caplog.text


def test_a_file_in_the_way_is_kept_under_a_free_name(tmp_path, caplog):
    put(tmp_path, {"cells.tsv": "mine", "cells.kept-1.tsv": "older"})
    publish(tmp_path, {"cells.tsv": "ours"})
    kept = {"cells.kept-1.tsv": "older", "cells.kept-2.tsv": "mine"}
    assert visible(tmp_path) == {"cells.tsv": "ours"} | kept
    assert "cells.tsv was in the way, and is kept as cells.kept-2.tsv" in caplog.text
    assert not is_result(tmp_path / "cells.kept-2.tsv")


def test_an_edit_is_seen_even_at_the_same_size_and_time(tmp_path, caplog):
    publish(tmp_path, {"a.tsv": "1", "b.tsv": "1"})
    for path in tmp_path.glob("*.tsv"):
        before = path.stat()
        path.write_text("2")
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    publish(tmp_path, {"a.tsv": "3"})
    assert "b.tsv is out of date" in caplog.text
    publish(tmp_path, {"a.tsv": "4"})
    assert visible(tmp_path) == {"a.tsv": "4", "a.kept-1.tsv": "2", "b.tsv": "2"}
    assert all(is_result(tmp_path / name) for name in visible(tmp_path))


def test_links_and_folders_in_the_way_are_kept(tmp_path):
    out = tmp_path / "out"
    put(tmp_path, {"target": "ours", "out/a.tsv/inside": "mine", "out/pooled": "a file"})
    (out / "b.tsv").symlink_to(tmp_path / "target")
    (out / "c.tsv").symlink_to(tmp_path / "nowhere")
    new = dict.fromkeys(["a.tsv", "b.tsv", "c.tsv", "pooled/d"], "ours")
    publish(out, new)
    kept = {"a.kept-1.tsv/inside": "mine", "pooled.kept-1": "a file", "b.kept-1.tsv": "ours"}
    assert visible(out) == new | kept
    assert (out / "c.kept-1.tsv").readlink() == tmp_path / "nowhere"


def test_commands_leave_each_others_files(tmp_path):
    publish(tmp_path, {"cells.tsv": "labels", "cells.scool": "maps"}, "simulate")
    publish(tmp_path, {"sweep.tsv": "s", "plots/a.png": "p"}, "sweep")
    publish(tmp_path, {"cells.tsv": "clusters"})
    publish(tmp_path, {"sweep.tsv": "again"}, "sweep")
    assert visible(tmp_path) == {
        "cells.scool": "maps",
        "cells.kept-1.tsv": "labels",
        "cells.tsv": "clusters",
        "sweep.tsv": "again",
    }
    assert {name for name in visible(tmp_path) if is_result(tmp_path / name)} == {
        "cells.tsv",
        "sweep.tsv",
    }


@pytest.mark.parametrize("damage", ["", "[1]", '{"files": 3}', '{"files": {"a": 1}}', "\0\xff"])
def test_a_damaged_record_loses_nothing(tmp_path, damage):
    publish(tmp_path, {"a": "1", "b": "2"})
    (tmp_path / RECORD).write_text(damage)
    publish(tmp_path, {"a": "3"})
    assert visible(tmp_path) == {"a": "3", "a.kept-1": "1", "b": "2"}


def test_a_record_reaches_no_file_outside_its_folder(tmp_path):
    out, outside = tmp_path / "out", write(tmp_path / "outside", "1")
    publish(out, {"a": "1"})
    entry = json.loads((out / RECORD).read_text())["files"]["a"]
    (out / RECORD).write_text(json.dumps({"files": {"../outside": entry, str(outside): entry}}))
    publish(out, {"b": "2"})
    assert outside.exists()


def test_the_record_outlives_the_work_folder_and_a_move(tmp_path):
    small_run(tmp_path / "first", {"a": "1", "b": "2"})
    shutil.rmtree(tmp_path / "first" / WORK)
    moved = shutil.copytree(tmp_path / "first", tmp_path / "moved", copy_function=shutil.copyfile)
    small_run(moved, {"a": "3"}, work_dir=tmp_path / "scratch")
    assert visible(moved) == {"a": "3"}


def test_a_folder_of_the_first_release_loses_nothing(tmp_path):
    written = {"cells.tsv": "1", "edited.tsv": "2", "pooled/old.cool": "3", "pooled/own.cool": "4"}
    put(tmp_path / WORK / "pool", written)
    put(tmp_path, written | {"edited.tsv": "mine", "pooled/own.cool": "balanced", "no_copy": "5"})
    put(tmp_path / WORK, {"published.json": json.dumps({"files": [*written, "no_copy"]})})
    assert is_result(tmp_path / "cells.tsv")
    new = {"cells.tsv": "new", "edited.tsv": "new", "no_copy": "new"}
    small_run(tmp_path, new)
    kept = {"edited.kept-1.tsv": "mine", "pooled/own.cool": "balanced", "no_copy.kept-1": "5"}
    assert visible(tmp_path) == new | kept


def test_runs_share_a_work_dir_and_clean_only_their_own(tmp_path):
    scratch, files = tmp_path / "scratch", {"a": "1" * 200_000}
    mine = {"pool/mine": "1", "lock": "2"}
    put(scratch, mine)
    first, second = (parse_settings({"outdir": tmp_path / n, "work_dir": scratch}) for n in "ab")
    with open_workspace(first):
        assert small_run(second.outdir, files, work_dir=scratch)
        with pytest.raises(scuddo.InputError, match="another run"):
            small_run(first.outdir, files, work_dir=tmp_path / "another")
    assert sorted(path.name for path in (tmp_path / "b").iterdir()) == [RECORD, "a"]
    assert describe_work(second).startswith(f"Work files: 0.2 MB in {work_folder(second)},")
    assert written_by(work_folder(second) / "pool/a") == "work"
    assert small_run(first.outdir, files, work_dir=scratch, resume=True, clean=True)
    assert not work_folder(first).exists()
    put(work_folder(second), {"notes/mine": "3"})
    assert not small_run(second.outdir, files, work_dir=scratch, resume=True, clean=True)
    assert visible(scratch) == mine | {f"{work_folder(second).name}/notes/mine": "3"}
    assert visible(tmp_path / "a") == visible(tmp_path / "b") == files


def test_a_run_that_fails_keeps_its_work(tmp_path):
    settings = parse_settings({"outdir": tmp_path, "clean": True})
    with pytest.raises(KeyboardInterrupt), open_workspace(settings) as space:
        space.stage("pool", {"a": "1"}, lambda out, _: put(out, {"a": "1"}))
        raise KeyboardInterrupt
    assert not small_run(tmp_path, {"a": "1"}, resume=True, clean=True)
    assert not (tmp_path / WORK).exists()


def test_a_work_dir_that_cannot_be_made_is_named(tmp_path):
    with pytest.raises(scuddo.InputError, match="Choose another --work-dir"):
        small_run(tmp_path / "out", {}, work_dir=write(tmp_path / "file", "1"))


def test_large_results_are_stored_once_and_still_resume(tmp_path):
    files = {"pooled/a.mcool": "large"}
    assert small_run(tmp_path, files)
    assert not small_run(tmp_path, files, resume=True)
    assert visible(tmp_path) == files
    assert not list((tmp_path / WORK).rglob("*.mcool"))
    put(tmp_path, {"pooled/a.mcool": "balanced"})
    assert small_run(tmp_path, files, resume=True)
    assert visible(tmp_path) == files | {"pooled/a.kept-1.mcool": "balanced"}


def test_convert_leaves_no_stale_table_and_keeps_a_users_file(tmp_path):
    folder, out = cells_in(tmp_path, "a", "b"), tmp_path / "out"
    put(out, {"all.scool": "mine"})
    line = ["convert", "--input", folder, "--genome", "hg19", "-o"]
    metadata = ["--metadata", write(tmp_path / "labels.csv", "cell,label\na,T\n")]
    assert "kept as all.kept-1.scool" in call(*line, out / "all.scool", *metadata).stderr
    call(*line, out / "other.scool", *metadata)
    assert (out / "all.cells.tsv").exists()
    call(*line, out / "all.scool")
    left = [RECORD, "all.kept-1.scool", "all.scool", "other.cells.tsv", "other.scool"]
    assert sorted(path.name for path in out.iterdir()) == left
    assert (out / "all.kept-1.scool").read_text() == "mine"


def test_a_converted_file_is_input_only_where_it_stands_alone(tmp_path):
    folder = cells_in(tmp_path, "a", "b")
    line = ["convert", "--input", folder, "--genome", "hg19", "-o"]
    for _ in range(2):
        assert "2 cells" in call(*line, folder / "all.scool").stderr
    for path in folder.glob("[ab].*"):
        path.unlink()
    assert "2 cells" in call(*line, tmp_path / "again.scool").stderr


def test_simulate_leaves_no_stale_file_and_keeps_a_users(tmp_path):
    put(tmp_path, {"cells.tsv": "mine"})
    scuddo.simulate(tmp_path, cells=6, chromosomes="19", planted=0.03)
    assert (tmp_path / "planted.bedpe").exists()
    scuddo.simulate(tmp_path, cells=6, chromosomes="19")
    assert not (tmp_path / "planted.bedpe").exists()
    put(tmp_path, {"planted.bedpe": "mine"})
    scuddo.simulate(tmp_path, cells=6, chromosomes="19")
    assert [(tmp_path / n).read_text() for n in ("planted.bedpe", "cells.kept-1.tsv")] == [
        "mine"
    ] * 2


@pytest.mark.slow
def test_a_run_and_a_sweep_keep_the_users_files(run, cells, tmp_path):
    out = tmp_path / "out"
    mine = {"pooled/cluster_1.balanced.cool": "a", "pooled/cluster_7.cool": "b"}
    put(out, mine | {"embedding.tsv": "c", "sweep.tsv": "d"})
    fast = {"outdir": out, "diagonals": 2, "resamples": 2, "work_dir": tmp_path / "scratch"}
    run(**fast)
    assert (out / "pooled/cluster_3.cool").exists()
    call(
        *("sweep", "--config", out / "params.yaml", "--outdir", out, "--clean"),
        *("--zeta", 1, "--epsilon", 2, "--first-chromosomes", 1),
    )
    assert len(run(**fast, k=2, resume=True, clean=True).cells) == 90
    assert not (out / "pooled/cluster_3.cool").exists()
    kept = mine | {"embedding.kept-1.tsv": "c", "sweep.kept-1.tsv": "d"}
    assert {name: (out / name).read_text() for name in kept} == kept
    assert len(list(out.rglob("*.kept-*"))) == 2
    assert (out / "sweep.tsv").exists()
    assert not (out / WORK).exists()
    assert not list((tmp_path / "scratch").iterdir())
