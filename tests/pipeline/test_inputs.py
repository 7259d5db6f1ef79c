"""The ways to name cells: a glob in a YAML file, and a samplesheet on a server."""

import os
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from scuddo.inputs.listing import load_listing
from scuddo.outputs.ownership import publishing
from tests.pipeline.runs import assert_same_results, table

pytestmark = pytest.mark.pipeline


def test_real_cells_from_a_yaml_file_and_again_from_params_yaml(pipeline, kernels, data):
    """Its paths are relative to it, but for the metadata, which only the launch folder has."""
    folder = pipeline.folder / "project/settings"
    folder.mkdir(parents=True)
    (pipeline.folder / "types.txt").symlink_to(data / "li2019/Li2019_Summary.txt")
    (folder / "run.yaml").write_text(
        f"input: '{os.path.relpath(data / 'li2019', folder)}/cells/*'\n"
        "metadata: types.txt\nlabel_column: cell_type\ngenome: mm9\nchromosomes: [chr1, chr2]\n"
        "method: refined\nresolution: 10Mb\nk: 2\n"
    )
    run = pipeline.run("--config", "project/settings/run.yaml", "--k", "3", "--no-report")
    assert "Method: refined" in run.output
    assert len(table(pipeline.results / "cells.tsv")) == 150
    assert (pipeline.results / "pooled/cluster_3.cool").exists()

    pipeline.scuddo("run", "--config", "results/params.yaml", "--outdir", "command")
    assert_same_results(pipeline.results, pipeline.folder / "command")


@pytest.fixture
def server(tmp_path):
    """The address at which `tmp_path` is served."""
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as serving:
        threading.Thread(target=serving.serve_forever).start()
        yield f"http://127.0.0.1:{serving.server_port}"
        serving.shutdown()


@pytest.mark.usefixtures("kernels")
def test_remote_files_are_staged_and_all_problems_come_together(pipeline, cells, server, tmp_path):
    for name, (contacts, _) in zip("ab", cells, strict=False):
        (tmp_path / name).mkdir()
        (tmp_path / name / "cell.tsv").write_text(contacts)
    (tmp_path / "sheet.csv").write_text(
        f"cell,path\na,a/cell.tsv\nb,{server}/b/cell.tsv\nc,c/cell.tsv\n"
    )
    arguments = ["--input", f"{server}/sheet.csv", "--genome", "mm10", "--metadata", "none.csv"]
    run = pipeline.run(*arguments, fails=True)
    message = run.output.rpartition("ERROR ~ 2 problems:")[2]
    assert run.executed == {"PREFLIGHT", "SCAN", "PLAN"}
    assert "c/cell.tsv: no such file" in message
    assert "none.csv: no such file" in message
    assert "a/cell.tsv" not in message
    assert "b/cell.tsv" not in message


def test_results_never_replace_an_input(pipeline, cells):
    pipeline.results.mkdir()
    (pipeline.results / "cells.tsv").write_text("cell\tpath\na\t../a.tsv\n")
    (pipeline.folder / "a.tsv").write_text(cells[0][0])
    run = pipeline.run("--input", "results/cells.tsv", fails=True)
    assert "cells.tsv is an input, and the results would replace it" in run.output
    assert not run.of("SCAN")


def test_results_never_replace_the_reference(pipeline, cells):
    """Only a folder that the pipeline has located, to stage it, can be refused like this."""
    pipeline.results.mkdir()
    (pipeline.folder / "a.tsv").write_text(cells[0][0])
    run = pipeline.run("--input", "a.tsv", "--reference", "results", fails=True)
    assert "results is an input, and the results would replace it" in run.output


def test_results_in_the_input_folder_are_passed_over_and_converted_files_are_known(pipeline):
    folder = pipeline.folder / "cells"
    for by, names in {"run": ["cells.tsv", "pooled/a.cool"], "convert:a": ["all.scool"]}.items():
        with publishing(folder, by) as staged:
            for name in names:
                (staged / name).parent.mkdir(exist_ok=True)
                (staged / name).touch()
    for name in ("a.pairs", "types.csv"):
        (folder / name).touch()
    run = pipeline.run("--input", "cells", "--metadata", "cells/types.csv", fails=True)
    listing = load_listing(Path(run.of("PREFLIGHT")[0]["workdir"], "listing.json"))
    assert listing.files == ["cells/a.pairs", "cells/all.scool"]
    assert listing.converted == ["cells/all.scool"]
    assert listing.notes == []
