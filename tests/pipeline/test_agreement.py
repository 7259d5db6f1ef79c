"""The pipeline's files agree with the declared settings, the version and the lock."""

import csv
import json
import os
import re
import subprocess
import sys
import tomllib

import jsonschema
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

import scuddo
from scuddo._genome.maps import Layout
from scuddo._settings import SPECS, parse_settings, stage_settings
from scuddo._settings.pipeline import PARAMETERS
from scuddo.cli.schema import generated
from scuddo.cli.task import settings_of
from scuddo.running.budget import requests
from scuddo.stages.preflight import preflight, stage_texts
from tests.pipeline.runs import ROOT

MODULES = sorted(folder.name for folder in (ROOT / "modules/local").iterdir())
STAGES = sorted({stage for spec in SPECS.values() for stage in spec.stages})


def _read(name):
    return (ROOT / name).read_text("utf-8")


@pytest.mark.parametrize("name", generated())
def test_generated_files_are_current(name):
    assert _read(name) == generated()[name], "Run: uv run python -m scuddo.cli.schema"


def test_the_schemas_are_valid_and_tell_good_from_bad():
    params, sheet = (
        jsonschema.Draft202012Validator(json.loads(_read(name)))
        for name in ("nextflow_schema.json", "assets/schema_input.json")
    )
    for validator in (params, sheet):
        validator.check_schema(validator.schema)
    assert params.is_valid({"input": "cells", "diagonals": 10, "no_qc": True})
    assert not params.is_valid({"diagonals": -1})
    assert sheet.is_valid(list(csv.DictReader(_read("assets/samplesheet.csv").splitlines())))
    assert not sheet.is_valid([{"cell": "a"}])


@pytest.mark.parametrize("name", ["nextflow.config", "containers/Dockerfile", "docs/pipeline.md"])
def test_the_image_is_tagged_with_the_version(name):
    assert set(re.findall(r"localhost/scuddo:([\w.]+)", _read(name))) == {scuddo.__version__}


def _on(python, lines):
    versions = {"python_version": python, "python_full_version": f"{python}.0"}
    return [r for r in map(Requirement, lines) if not r.marker or r.marker.evaluate(versions)]


def test_the_image_conda_and_uv_share_one_lock():
    locked = _read("containers/requirements.txt")
    project = tomllib.loads(_read("pyproject.toml"))
    runtime = set(re.findall(r"(?m)^(\w.*) \\$", locked))
    pins = set(project["tool"]["uv"]["constraint-dependencies"])
    advice = "Run: containers/lock.py"
    assert runtime <= pins, advice
    for wanted, held in [
        (project["project"]["dependencies"], runtime),
        (project["dependency-groups"]["dev"], pins),
    ]:
        for python in ("3.11", "3.14"):
            versions = {pin.name: next(iter(pin.specifier)).version for pin in _on(python, held)}
            for needed in _on(python, wanted):
                number = versions.get(canonicalize_name(needed.name))
                assert number and number in needed.specifier, f"{needed}. {advice}"
    assert "://" not in locked
    # conda runs pip with dependencies, so what the lock leaves out is pinned there too.
    conda = yaml.safe_load(_read("containers/environment.yml"))["dependencies"][-1]["pip"]
    assert all("==" in pin for pin in conda)
    assert {f"{pin.name}{pin.specifier}" for pin in _on("3.11", runtime)} <= set(conda), advice
    left_out = {Requirement(line).name for line in project["tool"]["uv"]["override-dependencies"]}
    assert left_out <= {Requirement(pin).name for pin in conda}, advice


def test_both_recipes_build_the_same_image():
    docker, definition = _read("containers/Dockerfile"), _read("containers/scuddo.def")
    copied = {
        name.rstrip("*")
        for line in re.findall(r"(?m)^COPY (.*) \S+$", docker)
        for name in line.split()
    }
    listed = set(re.findall(r"(?m)^    (\S+) /opt/source/\1$", definition))
    assert {name.partition("/")[0] for name in copied} == listed >= {"LICENSE"}
    for setting in ("BASE", "PATH"):
        values = [
            re.search(rf"(?m)^[^#\n]*\b{setting}=(\S+)", text)[1] for text in (docker, definition)
        ]
        assert values[0] == values[1]
    assert "From: {{ BASE }}" in definition


def test_a_user_gets_no_test_tools_and_a_python_that_has_wheels():
    project = tomllib.loads(_read("pyproject.toml"))
    assert project["tool"]["uv"]["default-groups"] == []
    installed = set(re.findall(r"(?m)^([\w-]+)==", _read("containers/requirements.txt")))
    assert not installed & {"boto3", "kaleido", "mypy", "playwright", "pytest", "ruff", "scanpy"}
    allowed = SpecifierSet(project["project"]["requires-python"])
    assert ("3.11.0" in allowed, "3.15.0" in allowed) == (True, False)


@pytest.mark.parametrize("name", MODULES)
def test_a_module_is_documented_and_reads_no_parameter(name):
    source = _read(f"modules/local/{name}/main.nf")
    meta = yaml.safe_load(_read(f"modules/local/{name}/meta.yml"))
    declared = source.partition("input:")[2].partition("output:")[0]
    entries = [e for item in meta["input"] for e in (item if isinstance(item, list) else [item])]
    names = re.findall(r"(?:val[ (]|path[ (]|(?=stdin))(\w+)", declared)
    assert names == [next(iter(entry)) for entry in entries]
    assert re.findall(r"emit: (\w+)", source) == list(meta["output"])
    assert re.search(r"label 'process_\w+'", source)
    # The strict parser of 25.04 leaves these out of a task's hash.
    is_read = re.search(r"(?<![.\w])params\.\w+(?<!yaml)\b|task\.ext", source)
    assert not is_read or "cache false" in source
    assert f"scuddo_{name}.py" in source
    assert os.access(ROOT / f"bin/scuddo_{name}.py", os.X_OK)


@pytest.mark.parametrize("method", SPECS["method"].choices)
def test_a_task_gets_its_own_settings_and_no_others(method):
    settings = parse_settings({"method": method, "k": "3,4", "chromosomes": "1,2", "sigma": 0.1})
    texts = stage_texts(settings)
    for stage in STAGES:
        also = {"qc": "impute", "cluster": "manifest"}.get(stage, stage)
        assert set(json.loads(texts[stage])) == {*stage_settings(stage), *stage_settings(also)}
        assert settings_of(stage, texts[stage]).as_dict() == settings.for_stage(stage, 1).as_dict()


@pytest.mark.parametrize(
    ("params", "version", "problem"),
    [
        ({}, scuddo.__version__, "No input."),
        ({"input": "a"}, "0.0.0", "The pipeline is version 0.0.0"),
        ({"input": "a", "max_memory": "lots"}, scuddo.__version__, "such as 64.GB"),
        ({"input": "a", "contaner": "b"}, scuddo.__version__, "Did you mean 'container'?"),
        ({"config": "run.yaml"}, scuddo.__version__, "run.yaml: no such file"),
        ({"input": "a", "config_profile_name": "b", "project": "c"}, scuddo.__version__, None),
        ({"input": "a", "project": "c"}, scuddo.__version__, "Unknown setting 'project'"),
        ({"input": "a", "account": "b", "ignore_params": "account"}, scuddo.__version__, None),
    ],
)
def test_the_preflight_check(params, version, problem, tmp_path):
    ours = {name: value for name, value in params.items() if name in SPECS | PARAMETERS}
    request = {"params": ours, "others": params.keys() - ours, "typed": list(params)}
    request |= {"pipeline": version, "nextflow": "25.04.4"}
    preflight(request, tmp_path / "absent", tmp_path / "absent", tmp_path)
    checked = json.loads((tmp_path / "checked.json").read_text())
    assert problem in checked["problem"] if problem else checked["settings"]["input"] == "a"


def test_requests_follow_the_size_of_the_data_and_fit_a_laptop():
    def megabytes(cells, resolution):
        layout = Layout(tuple(f"chr{n}" for n in range(1, 24)), (130_000_000,) * 23, resolution)
        chunk = min(cells, 2000)
        shape = {"cells": cells, "chunks": -(-cells // chunk), "chunk_cells": chunk}
        for name, per_cell in {"pixels": 20_000, "stored_pixels": 20_000, "bytes": 60_000}.items():
            shape |= {name: per_cell * cells, f"chunk_{name}": per_cell * chunk}
        settings = parse_settings({"resolution": resolution, "method": "scuddo"})
        return requests(shape, layout, settings)

    small, many, fine = megabytes(500, 10**6), megabytes(100_000, 10**6), megabytes(2500, 10**5)
    assert many["cluster"] > small["cluster"]
    assert many["place"] > small["place"]
    assert fine["embed"] > small["embed"]
    assert max(small.values()) <= 4096


@pytest.mark.parametrize("name", sorted(set(MODULES) - {"report"}))
def test_a_script_starts_without_the_libraries_of_other_stages(name):
    load = f"import runpy, sys; runpy.run_path('bin/scuddo_{name}.py'); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", load], cwd=ROOT, capture_output=True, text=True)
    loaded = set(done.stdout.split())
    assert "scuddo.cli.task" in loaded, done.stderr
    heavy = {"cooler", "matplotlib", "multiqc", "pandas", "rich", "sklearn"}
    # The stages that touch contacts or group cells have compiled loops. Preflight loads those of
    # the analyses too, to learn the names of their results.
    if name in ("plan", "publish", "qc", "scan"):
        heavy |= {"numba"}
    if name == "export":
        heavy -= {"pandas"}
    assert not loaded & heavy
