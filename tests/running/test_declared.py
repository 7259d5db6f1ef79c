"""What is declared once is held to that declaration everywhere else."""

import re
from fnmatch import fnmatch
from pathlib import Path

import pytest

from scuddo.analyses import result_patterns
from scuddo.outputs.results import RESULTS

ROOT = Path(__file__).resolve().parents[2]


def test_each_process_has_a_stage_a_module_and_a_script():
    modules = {path.parent.name for path in ROOT.glob("modules/local/*/main.nf")}
    assert {path.parent.name for path in ROOT.glob("modules/local/*/meta.yml")} == modules
    assert {path.stem for path in ROOT.glob("src/scuddo/stages/[a-z]*.py")} >= modules
    assert {path.stem.removeprefix("scuddo_") for path in ROOT.glob("bin/*.py")} == modules


@pytest.mark.parametrize("name", [name for name, stage in RESULTS.items() if stage != "sweep"])
def test_each_result_is_an_output_of_its_module(name):
    module = (ROOT / f"modules/local/{RESULTS[name]}/main.nf").read_text()
    outputs = re.findall(r"path\(? ?'([^']+)'", module.partition("output:")[2])
    # These modules publish whatever they write, but for the work files at the top.
    is_work_file = "/" not in name and name.endswith(".npz")
    if "results/**" in outputs and not is_work_file:
        assert "results_folder()" in (ROOT / f"bin/scuddo_{RESULTS[name]}.py").read_text()
    else:
        assert any(fnmatch(name.replace("*", "1"), pattern) for pattern in outputs)


def test_the_manual_names_every_result():
    manual = (ROOT / "docs/outputs.md").read_text()
    names = [name.rpartition("/")[2].rpartition("*")[2] for name in result_patterns()]
    assert [name for name in names if name not in manual] == []


@pytest.mark.slow
def test_a_run_writes_only_declared_results(finished):
    files = [str(path.relative_to(finished)) for path in finished.rglob("*") if path.is_file()]
    shown = [name for name in files if not name.startswith(".") and name != "params.yaml"]
    assert [
        name for name in shown if not any(fnmatch(name, glob) for glob in result_patterns())
    ] == []


def test_links_in_the_manual_lead_somewhere():
    broken = []
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            titles = (
                re.findall(r"(?m)^#+ (.*)", target.read_text())
                if anchor and target.exists()
                else []
            )
            anchors = [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
            if not target.exists() or (anchor and anchor not in anchors):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert broken == []
