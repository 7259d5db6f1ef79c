"""The pipeline's first task: check its parameters, and deal the settings out to the stages."""

import hashlib
import json
import platform
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from difflib import get_close_matches
from importlib import metadata
from pathlib import Path
from typing import Any

from scuddo._errors import InputError, Problems
from scuddo._fingerprint import code_fingerprint
from scuddo._pipeline import PARAMETERS
from scuddo._settings import RUN, SPECS, Settings, setting_name, stage_settings, unknown_setting
from scuddo._version import __version__
from scuddo.inputs.config import overlay
from scuddo.inputs.scan import SCAN_BATCH
from scuddo.outputs.results import RESULTS
from scuddo.store.atomic import write_json, write_text

_LIBRARIES = (
    "cooler h5py harmonypy hictkpy igraph matplotlib multiqc numba numpy openpyxl pandas pyarrow "
    "scikit-learn scipy"
)
# What every nf-core pipeline takes, and so a site's launcher may pass to all.
_INSTITUTIONAL = re.compile(r"(config_profile|igenomes)_\w+|genomes")
_EXCLUSIVE = ({"exact", "landmarks"}, {"genome", "chrom_sizes"})
# How alike a config's own parameter must be to one of ours, to be worth a warning.
_ALIKE = 0.85
# Nextflow acts on these before any task can read a --config file.
_READ_AT_LAUNCH = ("outdir", "threads", "resume", "work_dir")


def preflight(request: Mapping[str, Any], config: Path, out: Path) -> None:
    """Write `software_versions.yml`, and `checked.json` with the settings or the `problem`.

    `request` has the `params`, the names that a config `brought`, and the versions of the
    `pipeline` and of `nextflow`. `config` is where the file that `--config` names is now.
    """
    versions = _versions()
    engine = {"nextflow": request["nextflow"]}
    lines = [f"{name}: {json.dumps(number)}\n" for name, number in (engine | versions).items()]
    write_text(out / "software_versions.yml", "".join(lines))
    try:
        if request["pipeline"] != __version__:
            raise InputError(
                f"The pipeline is version {request['pipeline']}, but its tasks found scuddo "
                f"{__version__}. Build the image, or install scuddo, from this checkout."
            )
        checked = _check(request["params"], request.get("brought", ()), config)
    except InputError as error:
        checked = {"problem": str(error)}
    digest = hashlib.sha256(json.dumps(versions).encode()).hexdigest()[:12]
    write_json(out / "checked.json", checked | {"software": digest})


def _versions() -> dict[str, str]:
    versions = {"scuddo": code_fingerprint(), "python": platform.python_version()}
    for name in _LIBRARIES.split():
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def _check(params: Mapping[str, Any], brought: Sequence[str], config: Path) -> dict[str, Any]:
    problems = Problems()
    given, own = _sort_out(params, problems)
    # A site's default, such as its genome, yields to a typed setting that excludes it.
    for pair in _EXCLUSIVE:
        if any(given.get(name) for name in pair - set(brought)):
            given = {name: v for name, v in given.items() if name not in pair & set(brought)}
    stored: dict[str, Any] = {}
    with problems.collect():
        if "config" in own:
            from scuddo.inputs.config import read_unresolved

            stored = read_unresolved(config, own["config"])
    with problems.collect():
        settings = overlay(given, stored)
    problems.raise_any()
    if not (settings.input or own.get("simulate")):
        from scuddo.running.locate import prepare

        prepare(settings)  # refuses, in the command's words
    return {
        "settings": settings.as_dict(),
        "stages": stage_texts(settings),
        "paths": [name for name, spec in SPECS.items() if spec.is_path and spec.group != RUN],
        "from_config": [name for name in stored if name not in given],
        "simulate": None if settings.input else own["simulate"],
        "scan_batch": SCAN_BATCH,
        "results": "|".join(re.escape(each).replace(r"\*", ".*") for each in RESULTS),
        "warnings": [
            f"{own['config']}: '{name}' is ignored, as Nextflow needs it sooner. Give --{name}."
            for name in _READ_AT_LAUNCH
            if stored.get(name) not in (None, given.get(name))
        ]
        + _near_misses(brought),
    }


def _near_misses(brought: Sequence[str]) -> list[str]:
    known = [*SPECS, *PARAMETERS]
    return [
        f"A config sets '{name}', which scuddo does not read. Did you mean '{near}'?"
        for name in brought
        if name not in known and not _INSTITUTIONAL.fullmatch(name)
        for near in get_close_matches(_snake_case(name), known, n=1, cutoff=_ALIKE)
    ]


def _sort_out(
    params: Mapping[str, Any], problems: Problems
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The settings that were given, and the pipeline's own parameters."""
    named = {_snake_case(key): value for key, value in params.items() if value is not None}
    own: dict[str, Any] = {}
    for name in [name for name in PARAMETERS if named.get(name)]:
        try:
            own[name] = PARAMETERS[name].convert(named[name])
        except ValueError as error:
            problems.add(f"Invalid value '{named[name]}' for '{name}': {error}")
    known = [*SPECS, *PARAMETERS]
    # -params-file may be given a params.yaml, which states its format.
    passed = {*known, "format_version", *map(_snake_case, own.get("ignore_params", ()))}
    for name in named:
        if name not in passed and not _INSTITUTIONAL.fullmatch(name):
            problems.add(unknown_setting(name, known))
    return {name: value for name, value in named.items() if name in SPECS}, own


def _snake_case(key: str) -> str:
    """Nextflow hands `--label-column` over as `labelColumn`."""
    return setting_name(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", key))


def stage_texts(settings: Settings) -> dict[str, str]:
    """Each stage's settings as JSON, and those of the `budget`.

    As one text they are hashed whole, where Nextflow would skip a map's names and nulls.
    """
    held = settings.as_dict()
    stages = {stage for spec in SPECS.values() for stage in spec.stages}
    own = {stage: {name: held[name] for name in stage_settings(stage)} for stage in sorted(stages)}
    # k enters only as a bound, so that trying another repeats no task before clustering.
    budget = {name: held[name] for name, spec in SPECS.items() if spec.stages and name != "k"}
    largest = max([15, *(settings.k or ())])
    own["budget"] = budget | {"k": [largest]}
    return {stage: json.dumps(each) for stage, each in own.items()}
