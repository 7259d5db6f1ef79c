"""Launches that stop short of their first task, many to a JVM."""

import json
import os
import subprocess
import tempfile
from pathlib import Path

from scuddo.stages.preflight import preflight
from tests.pipeline import engine

_DRIVER = Path(__file__).with_name("resolve.groovy")


def write_institutions(folder, configs):
    """A folder laid out as nf-core/configs is, with a profile for each of `configs`."""
    (folder / "conf").mkdir(parents=True)
    lines = ["profiles {"]
    for name, text in configs.items():
        (folder / f"conf/{name}.config").write_text(text)
        include = f'includeConfig "${{params.custom_config_base}}/conf/{name}.config"'
        lines += [f"    {name} {{", f"        {include}", "    }"]
    (folder / "nfcore_custom.config").write_text("\n".join([*lines, "}\n"]))


def launch_all(checkout, cases, folder, environment=None, java_options=()):
    """For each case, what `resolve.groovy` reports, with the first task's verdict as `checked`.

    A case may have a `profile`, typed `params`, `configs` for -c, a `home` folder and a `work_dir`.
    """
    (folder / "cases.json").write_text(json.dumps(cases))
    start = engine.java(engine.NEWEST, "groovy.ui.GroovyMain")
    done = subprocess.run(
        [start[0], *java_options, *start[1:], _DRIVER, checkout, "cases.json", "answers.json"],
        cwd=folder,
        env=os.environ | {"NXF_OFFLINE": "true", "NXF_SYNTAX_PARSER": "v1"} | (environment or {}),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    answers = json.loads((folder / "answers.json").read_text())
    for answer in answers.values():
        if "request" in answer:
            with tempfile.TemporaryDirectory() as out:
                preflight(answer["request"], folder / "absent", folder / "absent", Path(out))
                answer["checked"] = json.loads(Path(out, "checked.json").read_text())
    return answers
