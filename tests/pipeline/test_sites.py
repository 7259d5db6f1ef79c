"""Launches under site configs, written in each of the styles that nf-core/configs has."""

import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from tests.pipeline import engine, image
from tests.pipeline.runs import ROOT
from tests.pipeline.sites import launch_all, write_institutions

pytestmark = pytest.mark.pipeline

TAG = image.default_name()
PULLED = "registry.example.org/scuddo:1"
SIF, CONDA = "{checkout}/scuddo.sif", "{checkout}/containers/environment.yml"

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
            queue = { task.time > 2.d ? 'long' : 'short' }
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
        validation.ignoreParams = ['cluster_account']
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


# `expect` holds what a task gets. Each of these must launch, with no warning.
LAUNCHES = {
    "blocks": case("blocks", expect={
        "executor": "slurm", "engine": "singularity", "container": SIF, "queue": "batch",
        "memory": "750 GB", "hours": 90, "disk": 2,
    }),
    "blocks by -c": case(config=INSTITUTIONS["blocks"], expect={"container": SIF, "hours": 90}),
    "dotted": case("dotted", expect={
        "executor": "sge", "container": SIF, "cpus": 1, "memory": "1.5 TB", "hours": 504,
    }),
    "closures": case("closures", params={"project": "p1"}, expect={"queue": "long", "hours": 168}),
    "nested": case("nested,himem", expect={"queue": "himem", "memory": "2 TB", "hours": 24}),
    "probing": case("probing", expect={"executor": "slurm", "queue": "batch"}),
    "from a server": case(
        "closures", params={"custom_config_base": "{server}", "project": "p1"},
        expect={"queue": "long"},
    ),
    "with no server": case(
        "test", params={"custom_config_base": "{server}/gone"}, expect={"executor": "local"}
    ),
    "with no copy": case("test,slurm", params={"custom_config_base": None}, expect={"hours": 24}),
    "a typed limit lowers the site's": case(
        "blocks", params={"max-memory": "8.GB", "max_time": "200.h"},
        expect={"memory": "8 GB", "hours": 90},
    ),
    "parameters by -c": case(
        "slurm,podman",
        f"params {{ container = '{PULLED}'; queue = 'q'; threads = 6; max_time = '720.h' }}",
        expect={
            "container": PULLED, "containerOptions": None, "queue": "q", "cpus": 6, "hours": 720,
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
    "an image by label": case(
        "singularity", "process { withLabel: '.*' { container = 'a.sif' } }", checkout="bare",
        expect={"engine": "singularity"},
    ),
    "an image by closure": case(
        "docker", 'process.container = { "example.org/${task.executor}" }',
        expect={"container": "example.org/local", "containerOptions": None},
    ),
    "an engine from a module": case(
        "podman", "process.beforeScript = 'module load podman'",
        expect={"container": TAG, "containerOptions": "--pull=never"},
    ),
    "another engine": case(
        config="charliecloud.enabled = true", expect={"engine": "charliecloud", "container": TAG}
    ),
    "conda": case(config="conda.enabled = true", expect={"conda": CONDA, "container": None}),
    "conda beside a built image": case(
        "conda,blocks", expect={"conda": None, "container": SIF}
    ),
    "conda for want of an image": case(
        "conda,blocks", checkout="bare", expect={"container": None, "engine": "singularity"}
    ),
    "a workstation": case(
        config="executor { cpus = 1; memory = 3.GB }", expect={"cpus": 1, "memory": "3 GB"}
    ),
    "the home config": case(
        "slurm", home="process { queue = 'mine'; resourceLimits = [memory: 9.GB] }",
        expect={"queue": "mine", "memory": "9 GB"},
    ),
    "aws by config": case(
        config=f"process {{ executor = 'awsbatch'; container = '{PULLED}' }}",
        work_dir="s3://bucket/work", input=True, expect={"executor": "awsbatch", "disk": 62},
    ),
    "fargate": case(
        "awsbatch", "aws.batch.platformType = 'fargate'", params={"container": PULLED},
        work_dir="s3://bucket/work", expect={"disk": 50},
    ),
    "azure by config": case(
        config="process.executor = 'azurebatch'", params={"container": PULLED},
        work_dir="az://blobs/work", expect={"container": PULLED, "disk": None},
    ),
    "google": case(
        "googlebatch", params={"container": PULLED}, work_dir="gs://bucket/work", input=True,
        expect={"disk": 82},
    ),
    "google with a boot disk": case(
        "googlebatch", "google.batch.bootDiskSize = 100.GB", params={"container": PULLED},
        work_dir="gs://bucket/work", expect={"disk": 100},
    ),
    "kubernetes": case(config="process.executor = 'k8s'", expect={"container": TAG, "disk": 2}),
    "a cloud's profile, run here": case(
        "awsbatch", "process.executor = 'local'", expect={"executor": "local"}
    ),
    "the site's disk": case(config="process.disk = 7.GB", input=True, expect={"disk": 7}),
}  # fmt: skip

# `expect` is part of the message.
REFUSALS = {
    "no sif": case(
        "test,apptainer", checkout="bare", expect="apptainer build scuddo.sif containers/scuddo.def"
    ),
    "no sif at a site": case("blocks", checkout="bare", expect="singularity build scuddo.sif"),
    "a cloud with nothing": case(
        config="process.executor = 'azurebatch'",
        expect="needs --container, an image in a registry that the jobs can pull from, and "
        "-work-dir az://",
    ),
    "a misspelt option": case(
        "blocks", params={"diagonls": "3"}, expect="Did you mean 'diagonals'?"
    ),
    "a parameter that nothing reads": case(
        "blocks", params={"project": "p1"}, expect="Unknown setting 'project'"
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
        "process.container": TAG,
        "process.executor": "google-batch",
        "google.batch.maxSpotAttempts": "5",
    },
    "singularity,slurm": {
        "singularity.enabled": "true",
        "process.container": SIF,
        "process.executor": "slurm",
    },
    "apptainer,conda": {
        "apptainer.enabled": "true",
        "conda.enabled": "true",
        "process.conda": CONDA,
    },
}

OTHERS = {
    "labels": case("labels", params={"chrom_sizes": "sizes.tsv", "cluster_account": "a"}),
    "overruled": case("blocks", params={"queue": "short"}),
    "no engine": case(params={"container": PULLED}),
    "outdir": case(config="params { outdir = 'there'; threads = 1 }"),
    "never pulled": case("docker,slurm"),
} | {name: case(name, params={"custom_config_base": None}) for name in PROFILES}


class _Handler(SimpleHTTPRequestHandler):
    """Serves the institutions, and as a proxy lets no request for another host through."""

    def do_CONNECT(self):
        self.server.outside.append(self.path)
        self.send_error(403)

    def log_message(self, *_):
        pass


def _prepare(name, each, folder, server):
    """A case as `launch_all` takes it."""
    own = folder / name.replace(" ", "_")
    own.mkdir()
    typed = {"input": "cells", "custom_config_base": str(folder / "site")} | (each["params"] or {})
    ready = {
        "profile": each["profile"],
        "params": {key: value.format(server=server) for key, value in typed.items() if value},
        "work_dir": each.get("work_dir"),
        "checkout": each.get("checkout") and str(folder / each["checkout"]),
        "input": each.get("input") and str(folder / "large"),
        "home": str(own),
    }
    if "home" in each:
        (own / "config").write_text(each["home"])
    if each["config"]:
        (own / "site.config").write_text(each["config"])
        ready["configs"] = [str(own / "site.config")]
    return ready


@pytest.fixture(scope="module")
def launched(tmp_path_factory):
    """Every case's answer. The checkout has a scuddo.sif, and the one called `bare` has none."""
    try:
        engine.resolve(engine.NEWEST)
    except engine.UnavailableError as error:
        pytest.skip(str(error))
    folder = tmp_path_factory.mktemp("sites")
    for name in ("checkout", "bare"):
        for part in ("conf", "subworkflows"):
            shutil.copytree(ROOT / part, folder / name / part)
        for part in ("main.nf", "nextflow.config", "nextflow_schema.json"):
            shutil.copy(ROOT / part, folder / name)
    (folder / "checkout/scuddo.sif").touch()
    with (folder / "large").open("wb") as sparse:
        sparse.truncate(30 * 2**30)
    write_institutions(folder / "site", INSTITUTIONS)

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(_Handler, directory=folder / "site")) as web:
        web.outside = []
        threading.Thread(target=web.serve_forever, daemon=True).start()
        server = f"http://127.0.0.1:{web.server_port}"
        cases = {
            name: _prepare(name, each, folder, server)
            for name, each in (LAUNCHES | REFUSALS | OTHERS).items()
        }
        proxy = ["-Dhttps.proxyHost=127.0.0.1", f"-Dhttps.proxyPort={web.server_port}"]
        answers = launch_all(folder / "checkout", cases, folder, {"NXF_OFFLINE": ""}, proxy)
        web.shutdown()
    (folder / "large").unlink()
    return SimpleNamespace(answers=answers, checkout=folder / "checkout", outside=web.outside)


def _refusal(answer):
    return answer.get("error") or answer["problem"] or answer["checked"].get("problem")


def _filled(expected, checkout):
    return {
        name: value.format(checkout=checkout) if isinstance(value, str) else value
        for name, value in expected.items()
    }


@pytest.mark.parametrize("name", LAUNCHES)
def test_a_task_gets_what_the_config_says(launched, name):
    answer, expected = launched.answers[name], _filled(LAUNCHES[name]["expect"], launched.checkout)
    assert not _refusal(answer)
    assert answer["warnings"] + answer["checked"]["warnings"] == []
    assert {key: answer["task"][key] for key in expected} == expected


@pytest.mark.parametrize("name", REFUSALS)
def test_what_cannot_run_is_refused(launched, name):
    assert REFUSALS[name]["expect"] in _refusal(launched.answers[name])


@pytest.mark.parametrize("name", PROFILES)
def test_every_profile_resolves(launched, name):
    expected = _filled(PROFILES[name], launched.checkout)
    assert {key: launched.answers[name]["config"][key] for key in expected} == expected


def test_our_own_profiles_need_no_network(launched):
    base = launched.answers["with no copy"]["config"]["params.custom_config_base"]
    assert base == "https://raw.githubusercontent.com/nf-core/configs/master"
    assert launched.outside == []


def test_a_sites_parameters_pass_and_their_values_reach_no_task(launched):
    answer = launched.answers["labels"]
    assert "hunter2" not in str(answer["request"])
    settings = answer["checked"]["settings"]
    assert (settings["genome"], settings["chrom_sizes"]) == (None, "sizes.tsv")
    assert answer["checked"]["warnings"] == [
        "A config sets 'diagonls', which scuddo does not read. Did you mean 'diagonals'?"
    ]
    assert (answer["task"]["cpus"], answer["task"]["disk"]) == (12, None)


def test_a_parameter_that_has_no_effect_is_named(launched):
    overruled, unused = launched.answers["overruled"], launched.answers["no engine"]
    assert overruled["task"]["queue"] == "batch"
    assert "'queue' is ignored, as your config sets process.queue" in overruled["warnings"][0]
    assert not _refusal(unused)
    assert "no engine is enabled" in unused["warnings"][0]


def test_the_trace_and_the_machines_share_follow_a_config(launched):
    answer = launched.answers["outdir"]
    assert answer["trace"] == "there/pipeline_info/execution_trace.txt"
    assert answer["local_cpus"] == 1


def test_the_default_image_is_never_pulled(launched):
    assert launched.answers["never pulled"]["task"]["containerOptions"] == "--pull=never"


def test_conda_takes_scuddo_from_the_checkout(launched):
    assert launched.answers["conda"]["pythonpath"] == f"{launched.checkout}/src"
    assert launched.answers["conda beside a built image"]["pythonpath"] is None
