"""The pipeline's first task: check its parameters, divide the settings, and list the input."""

import hashlib
import json
import platform
import re
from collections.abc import Mapping
from contextlib import suppress
from difflib import get_close_matches
from importlib import metadata
from pathlib import Path
from typing import Any

from scuddo._messages.errors import InputError, Problems
from scuddo._settings import SPECS, Settings, setting_name, stage_settings, unknown_setting
from scuddo._settings.pipeline import PARAMETERS
from scuddo._system.fingerprint import code_fingerprint
from scuddo._version import __version__
from scuddo.analyses import result_patterns
from scuddo.inputs.config import overlay, read_unresolved
from scuddo.inputs.finding import NO_INPUT, FolderEntry, list_entries
from scuddo.inputs.listing import Listing, list_file, save_listing
from scuddo.inputs.scan import SCAN_BATCH
from scuddo.outputs.ownership import recorded_writer
from scuddo.outputs.succession import RESULT_WRITERS, parse_record
from scuddo.store.atomic import write_json, write_text

_LIBRARIES = (
    "cooler h5py harmonypy hictkpy igraph matplotlib multiqc numba numpy openpyxl pandas pyarrow "
    "scikit-learn scipy"
)
# Parameters that every nf-core pipeline takes, which a site's launcher may therefore pass to any.
_INSTITUTIONAL = re.compile(r"(config_profile|igenomes)_\w+|genomes")
_EXCLUSIVE = ({"exact", "landmarks"}, {"genome", "chrom_sizes"})
# How alike another parameter must be to one of ours, to be taken for a misspelling.
_ALIKE = 0.85
# Nextflow needs the first of these before it reads a -c file, and the second before any task can
# read a --config file.
_BEFORE_CONFIGS = ("resume", "work_dir", "clean")
_BEFORE_TASKS = ("outdir", "threads", *_BEFORE_CONFIGS)
# The tables that a task after PLAN reads.
_TABLES = {
    "qc": ["cells", "barcode_map"],
    "manifest": ["metadata", "barcode_map"],
    "impute_maps": ["imputed_cells"],
}


def preflight(request: Mapping[str, Any], config: Path, file: Path, out: Path) -> None:
    """Write `software_versions.yml`, `listing.json`, and `checked.json` with settings or `problem`.

    Parameters
    ----------
    request
        What Nextflow knows: scuddo's `params`, the names of the `others`, the names that were
        `typed`, whether the run `has_config` files of a site, this `task`'s directives, the
        description of the `input`, and the versions of the `pipeline` and of `nextflow`.
    config, file
        The staged files that `--config` and `--input` name.
    out
        The task's own folder.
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
        checked = _check(request, config)
        if request.get("input"):
            save_listing(out / "listing.json", _list(request["input"], file))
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


def _check(request: Mapping[str, Any], config: Path) -> dict[str, Any]:
    """The content of `checked.json`. All problems with the parameters are raised together."""
    problems, params = Problems(), request["params"]
    typed = set(map(_snake_case, request.get("typed") or ()))
    launch: dict[str, Any] = {}
    for name in [name for name in PARAMETERS if params.get(name)]:
        try:
            launch[name] = PARAMETERS[name].convert(params[name])
        except ValueError as error:
            problems.add(f"Invalid value '{params[name]}' for '{name}': {error}")
    warnings = _judge_others(request, typed, launch, problems)
    given = {name: value for name, value in params.items() if name in SPECS}
    # A site's default, such as its genome, yields to a typed setting that excludes it.
    for pair in _EXCLUSIVE:
        if any(given.get(name) for name in pair & typed):
            given = {name: value for name, value in given.items() if name not in pair - typed}
    stored: dict[str, Any] = {}
    with problems.collect():
        if "config" in launch:
            stored = read_unresolved(config, launch["config"])
    with problems.collect():
        settings = overlay(given, stored)
    problems.raise_any()
    if not (settings.input or launch.get("simulate")):
        raise InputError(NO_INPUT)

    late = [f"{launch['config']}: '{n}'" for n in _BEFORE_TASKS if n not in given and stored.get(n)]
    if request.get("has_config"):
        late += [f"A -c file's '{n}'" for n in _BEFORE_CONFIGS if n in given and n not in typed]
    warnings += [f"{what} is ignored, as Nextflow needs it sooner. Type it." for what in late]
    return {
        "settings": settings.as_dict(),
        "stages": stage_texts(settings),
        "tables": _TABLES,
        "from_config": [name for name in stored if name not in given],
        "simulate": None if settings.input else launch["simulate"],
        "scan_batch": SCAN_BATCH,
        "memory": _memory_rates(settings),
        "results": "|".join(re.escape(glob).replace(r"\*", ".*") for glob in result_patterns()),
        "warnings": warnings + _without_effect(launch, request.get("task", {})),
    }


def _memory_rates(settings: Settings) -> dict[str, dict[str, int]]:
    """The memory of the two tasks whose inputs no earlier task sees together.

    Each requests `megabytes`, and `step_megabytes` more for every `step_bytes` of its input files.
    PLAN's are JSON, which takes far more room once parsed, and it gets a gigabyte more for each
    of the large files that it reads whole.
    """
    large = sum(map(bool, (settings.genes, settings.expression, settings.reference)))
    plan = {"megabytes": 1024 * (1 + large), "step_bytes": 20_000_000}
    qc = {"megabytes": 1024, "step_bytes": 100_000_000}
    return {"plan": plan | {"step_megabytes": 1024}, "qc": qc | {"step_megabytes": 1024}}


def _judge_others(
    request: Mapping[str, Any], typed: set[str], launch: Mapping[str, Any], problems: Problems
) -> list[str]:
    """Warnings about unknown parameters. A typed one that no site config can mean is a problem."""
    known, others = [*SPECS, *PARAMETERS], sorted({*map(_snake_case, request.get("others", ()))})
    has_site = request.get("has_config") or "custom_config_base" in typed
    has_site = has_site or any(name.startswith("config_profile_") for name in others)
    # -params-file may be given a params.yaml, which states its format.
    passed = {"format_version", *map(_snake_case, launch.get("ignore_params", ()))}
    warnings = []
    for name in [n for n in others if n not in passed and not _INSTITUTIONAL.fullmatch(n)]:
        near = get_close_matches(name, known, n=1, cutoff=_ALIKE)
        if name in typed and (near or not has_site):
            problems.add(unknown_setting(name, known))
        elif name in typed:
            warnings.append(
                f"'{name}' is not a parameter of scuddo. If your config reads it, "
                f"--ignore_params {name} silences this."
            )
        elif near:
            warnings.append(
                f"A config sets '{name}', which scuddo does not read. Did you mean '{near[0]}'?"
            )
    return warnings


def _without_effect(launch: Mapping[str, Any], task: Mapping[str, Any]) -> list[str]:
    """Warnings about a `--container` or `--queue` that the task did not get."""
    warnings = [
        f"'{name}' is ignored, as your config decides process.{name}. To change that, put "
        f"process.{name} = '{launch[name]}' in a last -c file."
        for name in ("container", "queue")
        if name in launch and task.get(name, launch[name]) != launch[name]
    ]
    if "container" in launch and task.get("executor") == "local" and not task.get("engine"):
        warnings.append(
            f"The image {launch['container']} is not used, as no engine is enabled. "
            "Add -profile podman, docker, singularity or apptainer."
        )
    return warnings


def _snake_case(key: str) -> str:
    """Nextflow hands `--label-column` over as `labelColumn`."""
    return setting_name(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", key))


def _list(described: Mapping[str, Any], file: Path) -> Listing:
    """The listing, from the input's `name`, and a folder's or glob's `entries` and `records`."""
    if "entries" not in described:
        return list_file(file, described["name"])
    records = {Path(folder): parse_record(text) for folder, text in described["records"].items()}
    result_folders = {
        folder / parent
        for folder, record in records.items()
        for name in record
        for parent in Path(name).parents
    }
    entries = []
    for entry in described["entries"]:
        path = Path(entry["uri"])
        writer = recorded_writer(path, lambda folder: records.get(folder, {}))
        is_result = writer in RESULT_WRITERS or path in result_folders
        is_converted = writer == "convert"
        entries.append(FolderEntry(entry["name"], entry["is_folder"], is_result, is_converted))
    return list_entries(entries, described["name"])


def stage_texts(settings: Settings) -> dict[str, str]:
    """Each task's settings as JSON.

    Nextflow hashes a text whole for `-resume`, but would skip the keys and nulls of a map.
    """
    held = settings.as_dict()
    names = {stage: stage_settings(stage) for spec in SPECS.values() for stage in spec.stages}
    # QC estimates later tasks' memory from impute's settings. Changing one repeats those anyway.
    names["qc"] = [*names["qc"], *names["impute"]]
    names["cluster"] = [*names["cluster"], *names["manifest"]]
    return {stage: json.dumps({n: held[n] for n in names[stage]}) for stage in sorted(names)}
