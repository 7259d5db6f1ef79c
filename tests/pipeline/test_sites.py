"""Launches under site configs, written in each of the styles that nf-core/configs has."""

import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.pipeline import engine, image
from tests.pipeline.runs import ROOT
from tests.pipeline.sites import launch_all, write_institutions

pytestmark = pytest.mark.pipeline

TAG = image.default_name()
PULLED = "registry.example.org/scuddo:1"
SIF = "{checkout}/scuddo.sif"

INSTITUTIONS = {
    "blocks": """
        params {
            config_profile_description = 'Scopes as blocks, with old and new limits'
            max_cpus = 48
            max_memory = 1.3.TB
            max_time = 90.h
            igenomes_base = '/references'
        }
        singularity {
            enabled = true
            autoMounts = true
        }
        process {
            executor = 'slurm'
            queue = 'batch'
            resourceLimits = [cpus: 48, memory: 750.GB, time: 90.h]
        }
        executor {
            queueSize = 100
        }
    """,
    "dotted": """
        executor.name = 'sge'
        apptainer.enabled = true
        params.max_cpus = 1
        params.max_memory = '1.5.TB'
        params.max_time = 21.days
    """,
    "closures": """
        params.config_profile_name = 'Chooses by the request, and wants --project'
        singularity.enabled = true
        process {
            executor = 'slurm'
            queue = { task.time > 8.h ? 'long' : 'short' }
            clusterOptions = { "--account=${params.project}" }
            resourceLimits = { [memory: 100.GB, time: 7.d] }
        }
    """,
    "nested": """
        params.config_profile_name = 'Has profiles of its own'
        process.executor = 'pbspro'
        singularity.enabled = true
        profiles {
            himem {
                process.queue = 'himem'
                params.max_memory = 2.TB
            }
        }
    """,
    "probing": """
        process.executor = 'lsf'
        singularity.enabled = true
        includeConfig({
            ['sh', '-c', 'echo blocks'].execute().text.trim() + '.config'
        }.call())
    """,
    "labels": """
        params.genome = 'GRCh37'
        params.registry_password = 'hunter2'
        params.diagonls = 3
        process {
            executor = 'lsf'
            withLabel: process_medium {
                cpus = 12
            }
        }
    """,
}


def case(profile=None, config=None, *, params=None, expect=None, **more):
    return {"profile": profile, "config": config, "params": params, "expect": expect} | more


# `expect` holds what the last attempt of a large task gets. Each must launch, with no warning.
LAUNCHES = {
    "blocks": case("blocks", expect={
        "executor": "slurm", "engine": "singularity", "container": SIF, "queue": "batch",
        "memory": "750 GB", "hours": 16, "disk": None,
    }),
    "blocks by -c": case(config=INSTITUTIONS["blocks"], expect={"container": SIF}),
    "dotted": case("dotted", expect={
        "executor": "sge", "container": SIF, "cpus": 1, "memory": "1.5 TB",
    }),
    "closures": case(
        "closures", params={"project": "p1", "ignore_params": "project"},
        expect={"queue": "long", "memory": "100 GB"},
    ),
    "nested": case("nested,himem", expect={"queue": "himem", "memory": "2 TB"}),
    "probing": case("probing", expect={"executor": "slurm", "queue": "batch"}),
    "from a server": case(
        "blocks", params={"custom_config_base": "{server}"}, expect={"queue": "batch"}
    ),
    "with no server": case(
        "test", params={"custom_config_base": "{server}/gone"}, expect={"executor": "local"}
    ),
    "a typed limit lowers the site's": case(
        "blocks", params={"max-memory": "8.GB", "max_time": "5.h", "max-cpus": "1"},
        expect={"memory": "8 GB", "hours": 5, "cpus": 1},
    ),
    "a typed limit does not raise the site's": case(
        "blocks", params={"max_memory": "2.TB"}, expect={"memory": "750 GB"}
    ),
    "a typed queue wins": case("blocks", params={"queue": "short"}, expect={"queue": "short"}),
    "parameters by -c": case(
        "slurm,podman",
        f"params {{ container = '{PULLED}'; queue = 'q'; threads = 6; max_time = '7.h' }}",
        expect={
            "container": PULLED, "containerOptions": None, "queue": "q", "cpus": 6, "hours": 7,
        },
    ),
    "typed parameters": case(
        "slurm,apptainer", params={"container": "/on/nodes.sif", "queue": "q", "threads": "5"},
        expect={"container": "/on/nodes.sif", "queue": "q", "cpus": 5, "memory": "128 GB"},
    ),
    "an image to pull": case(
        "apptainer", f"process.container = 'docker://{PULLED}'",
        expect={"container": f"docker://{PULLED}"},
    ),
    "an image by closure": case(
        "docker", 'process.container = { "example.org/${task.executor}" }',
        expect={"container": "example.org/local", "containerOptions": None},
    ),
    "the default image is never pulled": case(
        "docker,slurm", expect={"container": TAG, "containerOptions": "--pull=never"}
    ),
    "another engine": case(
        config="charliecloud.enabled = true", expect={"engine": "charliecloud", "container": TAG}
    ),
    "conda at a site": case("conda,blocks", expect={"container": None}),
    "a workstation": case(
        config="process.resourceLimits = [cpus: 1, memory: 3.GB]",
        expect={"cpus": 1, "memory": "3 GB"},
    ),
    "the home config": case(
        home="process { executor = 'sge'; queue = 'mine'; resourceLimits = [memory: 900.GB] }",
        expect={"queue": "mine", "memory": "900 GB"},
    ),
    "aws by config": case(
        config=f"process {{ executor = 'awsbatch'; container = '{PULLED}' }}",
        expect={"executor": "awsbatch", "container": PULLED},
    ),
    "google": case(
        "googlebatch", "fusion.enabled = true", params={"container": PULLED},
        expect={"container": PULLED, "disk": None},
    ),
    "a cloud gets no image of this machine": case(
        config="process.executor = 'azurebatch'", expect={"container": None}
    ),
    "kubernetes": case(config="process.executor = 'k8s'", expect={"container": TAG}),
    "the site's disk": case(config="process.disk = 7.GB", expect={"disk": 7}),
}  # fmt: skip

# `expect` is part of the message.
REFUSALS = {
    "a misspelt option": case(
        "blocks", params={"diagonls": "3"}, expect="Did you mean 'diagonals'?"
    ),
    "a time that is none": case(params={"max_time": "soon"}, expect="a time such as 12.h"),
    "a bad setting by -c": case(config="params.seed = -1", expect="'seed': must be at least 0"),
    "a relative copy": case(
        "blocks", params={"custom_config_base": "site"}, expect="Give the full path"
    ),
    "an institution with no server": case(
        "blocks", params={"custom_config_base": "{server}/gone"},
        expect="Unknown configuration profile: 'blocks'",
    ),
}  # fmt: skip

WARNINGS = {
    "a parameter for the site": case(
        "closures", params={"project": "p1"}, expect="'project' is not a parameter of scuddo"
    ),
    "overruled": case(
        "slurm", "process.queue = 'batch'", params={"queue": "short"},
        expect="'queue' is ignored, as your config decides process.queue",
    ),
    "no engine": case(params={"container": PULLED}, expect="no engine is enabled"),
    "too late": case(config="params.work_dir = 'there'", expect="-c file's 'work_dir' is ignored"),
}  # fmt: skip

PROFILES = {
    "test,docker,awsbatch": {
        "params.simulate": "60",
        "docker.enabled": "true",
        "docker.runOptions": "--user $(id -u):$(id -g)",
        "process.executor": "awsbatch",
        "aws.batch.maxSpotAttempts": "5",
    },
    "podman,googlebatch": {
        "podman.enabled": "true",
        "process.executor": "google-batch",
        "google.batch.maxSpotAttempts": "5",
    },
    "singularity,slurm": {
        "singularity.enabled": "true",
        "process.executor": "slurm",
    },
    "apptainer,conda": {
        "apptainer.enabled": "true",
        "conda.enabled": "true",
        "env.PYTHONPATH": "{checkout}/src",
    },
}

OTHERS = {
    "labels": case("labels", params={"chrom_sizes": "sizes.tsv"}),
    "launch": case(params={"work-dir": "there", "threads": "1", "clean": "yes", "outdir": "out"}),
    "-work-dir": case(params={"work_dir": "there"}, work_dir="here"),
    "home": case(home="workDir = 'mine'; cleanup = true; executor.cpus = 1"),
    "our cloud": case("awsbatch", params={"custom_config_base": None}),
} | {name: case(name) for name in PROFILES}


class _Handler(SimpleHTTPRequestHandler):
    """Serves the institutions, and as a proxy lets no request for another host through."""

    def do_CONNECT(self):
        self.server.asked.append(self.path)
        self.send_error(403)

    def log_message(self, *_):
        self.server.asked.append(self.path)


def _prepare(name, given, folder, server):
    """A case as `launch_all` takes it."""
    own = folder / name.replace(" ", "_")
    own.mkdir()
    typed = {"input": "cells", "custom_config_base": str(folder / "site")} | (given["params"] or {})
    ready = {
        "profile": given["profile"],
        "params": {key: value.format(server=server) for key, value in typed.items() if value},
        "work_dir": given.get("work_dir"),
        "home": str(own),
    }
    if "home" in given:
        (own / "config").write_text(given["home"])
    if given["config"]:
        (own / "site.config").write_text(given["config"])
        ready["configs"] = [str(own / "site.config")]
    return ready


def _launch(cases, folder, offline):
    """Every case's answer, and what the server was asked for."""
    try:
        engine.resolve(engine.NEWEST)
    except engine.UnavailableError as error:
        pytest.skip(str(error))
    write_institutions(folder / "site", INSTITUTIONS)
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(_Handler, directory=folder / "site")) as web:
        web.asked = []
        threading.Thread(target=web.serve_forever, daemon=True).start()
        server = f"http://127.0.0.1:{web.server_port}"
        ready = {name: _prepare(name, given, folder, server) for name, given in cases.items()}
        proxy = ["-Dhttps.proxyHost=127.0.0.1", f"-Dhttps.proxyPort={web.server_port}"]
        answers = launch_all(ROOT, ready, folder, {"NXF_OFFLINE": offline}, proxy)
        web.shutdown()
    return SimpleNamespace(answers=answers, asked=web.asked)


@pytest.fixture(scope="module")
def launched(tmp_path_factory):
    cases = LAUNCHES | REFUSALS | WARNINGS | OTHERS
    return _launch(cases, tmp_path_factory.mktemp("sites"), offline="false")


def _refusal(answer):
    return answer.get("error") or answer["checked"].get("problem")


def _filled(expected):
    return {
        name: value.format(checkout=ROOT) if isinstance(value, str) else value
        for name, value in expected.items()
    }


@pytest.mark.parametrize("name", LAUNCHES)
def test_a_task_gets_what_the_config_says(launched, name):
    answer, expected = launched.answers[name], _filled(LAUNCHES[name]["expect"])
    assert not _refusal(answer)
    assert answer["checked"]["warnings"] == []
    assert {key: answer["task"][key] for key in expected} == expected


@pytest.mark.parametrize("name", REFUSALS)
def test_what_cannot_run_is_refused(launched, name):
    assert REFUSALS[name]["expect"] in _refusal(launched.answers[name])


@pytest.mark.parametrize("name", WARNINGS)
def test_a_parameter_that_may_have_no_effect_is_named(launched, name):
    (warning,) = launched.answers[name]["checked"]["warnings"]
    assert WARNINGS[name]["expect"] in warning


@pytest.mark.parametrize("name", PROFILES)
def test_every_profile_resolves(launched, name):
    expected = _filled(PROFILES[name])
    assert {key: launched.answers[name]["config"][key] for key in expected} == expected


def test_conda_reads_its_environment_from_the_work_folder(launched):
    """micromamba writes beside that file, and the checkout may be read-only."""
    path = Path(launched.answers["conda at a site"]["task"]["conda"])
    assert (path.parents[1].name, path.name) == ("work", "environment.yml")


def test_our_cloud_profiles_are_not_overlaid_by_those_of_nf_core(launched):
    assert launched.answers["our cloud"]["task"]["executor"] == "awsbatch"
    assert [path for path in launched.asked if not path.startswith("/")] == []


def test_nothing_is_fetched_offline(tmp_path):
    cases = {
        "ours": case("slurm", params={"custom_config_base": None}),
        "a server": case("test", params={"custom_config_base": "{server}", "project": "p1"}),
        "a copy": case("blocks"),
    }
    offline = _launch(cases, tmp_path, offline="true")
    assert offline.asked == []
    assert not any(map(_refusal, offline.answers.values()))


def test_a_sites_parameters_pass_and_their_values_reach_no_task(launched):
    answer = launched.answers["labels"]
    assert "hunter2" not in str(answer["request"])
    settings = answer["checked"]["settings"]
    assert (settings["genome"], settings["chrom_sizes"]) == (None, "sizes.tsv")
    assert answer["checked"]["warnings"] == [
        "A config sets 'diagonls', which scuddo does not read. Did you mean 'diagonals'?"
    ]
    assert answer["task"]["cpus"] == 12


def test_parameters_set_nextflows_options_only_when_they_are_given(launched):
    def options(name):
        config = launched.answers[name]["config"]
        return [config.get(option) for option in ("workDir", "cleanup", "executor.cpus")]

    assert options("launch") == ["there", "true", "1"]
    assert options("-work-dir") == ["here", None, None]
    assert options("home") == ["mine", "true", "1"]
    trace = launched.answers["launch"]["config"]["trace.file"]
    assert trace == "out/pipeline_info/execution_trace.txt"
