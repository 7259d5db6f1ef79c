"""Settings from a YAML file, and options laid over them."""

import glob
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from scuddo._messages.errors import InputError, Problems
from scuddo._messages.progress import log
from scuddo._settings import RUN, SPECS, Settings, parse_settings, setting_name, unknown_setting
from scuddo._system.limits import MAX_CONFIG_BYTES
from scuddo.inputs.opening import is_remote, read_text
from scuddo.store.version import check_version

_NULL = "tag:yaml.org,2002:null"
_CURLY = re.compile("[\u201c\u201d\u201e\u2018\u2019](.*)[\u201c\u201d\u2018\u2019]")


def read_config(path: Path) -> dict[str, Any]:
    """As `read_unresolved`, with each path made usable from the current folder."""
    settings = read_unresolved(path, str(path))
    for name, value in settings.items():
        if SPECS[name].is_path and isinstance(value, str) and value.strip():
            settings[name] = _resolve(value, path.parent, is_output=SPECS[name].group == RUN)
    return settings


def read_unresolved(path: Path, file: str) -> dict[str, Any]:
    """Settings by name. Each value is text, a list of texts, or None: `no` and `010` stay text."""
    root = _compose(path, file)
    if root is None:
        return {}
    if not isinstance(root, yaml.MappingNode):
        raise InputError(
            f"{file}, line {root.start_mark.line + 1}: expected one setting a line, as "
            "'name: value' with a space after the colon."
        )
    problems = Problems()
    settings: dict[str, Any] = {}
    lines: dict[str, int] = {}
    for key, node in root.value:
        name = setting_name(key.value) if isinstance(key, yaml.ScalarNode) else "?"
        line = key.start_mark.line + 1
        where = f"{file}, line {line}"
        if name in lines:
            problems.add(f"{where}: '{name}' is already set on line {lines[name]}. Keep one.")
        elif name not in SPECS and name != "format_version":
            problems.add(f"{where}: {unknown_setting(name)}")
        else:
            with problems.collect():
                settings[name] = _value(node, f"{where}: '{name}'")
        lines[name] = line
    if (version := settings.pop("format_version", None)) is not None:
        check_version(Path(file), int(version) if str(version).isdecimal() else version)
    problems.raise_any()
    return settings


def _compose(path: Path, file: str) -> yaml.Node | None:
    """The file's nodes. Nothing is constructed from them, so no tag has any effect."""
    text, notes = read_text(path, file, MAX_CONFIG_BYTES)
    for note in notes:
        log.warning("%s", note)
    # YAML takes neither a tab nor a no-break space where people type them for a space.
    text = re.sub(r"(?m)^[\t\xa0 ]+|[\t\xa0 ]+$|(?<=:)[\t\xa0]+|\t+(?=#)", _spaces, text)
    try:
        node: yaml.Node | None = yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        raise InputError(
            f"{file}, line {mark.line + 1 if mark else 1}: not valid YAML ({error.problem}). "
            "Write one 'name: value' a line, and put single quotes around a value with any of "
            ": # * \\ in it."
        ) from None
    except (yaml.YAMLError, RecursionError):
        raise InputError(f"{file}: not valid YAML. Save it as plain text.") from None
    return node


def _spaces(match: re.Match[str]) -> str:
    return " " * len(match[0])


def _value(node: yaml.Node, where: str) -> Any:
    if isinstance(node, yaml.ScalarNode):
        if node.tag == _NULL:
            return None
        if node.style is None and node.end_mark.line > node.start_mark.line:
            raise InputError(f"{where} runs on into the next line. Remove that line's indent.")
        quoted = _CURLY.fullmatch(node.value) if node.style is None else None
        return quoted[1] if quoted else node.value
    if isinstance(node, yaml.SequenceNode) and all(
        isinstance(item, yaml.ScalarNode) for item in node.value
    ):
        return [item.value for item in node.value]
    raise InputError(f"{where} must be a value or a list of values, with nothing nested in it.")


def _resolve(value: str, folder: Path, *, is_output: bool) -> str:
    """A path from the config's folder, or from the current one if it exists only there."""
    if is_remote(value):
        return value
    if value.startswith("~/"):
        return str(Path.home() / value[2:])
    if not is_output and not _exists(value, folder) and _exists(value, Path()):
        return value
    return str(folder / value)


def _exists(value: str, folder: Path) -> bool:
    file = value.partition("::")[0]
    patterns = (glob.escape(file), file)
    return any(any(glob.iglob(pattern, root_dir=folder, recursive=True)) for pattern in patterns)  # noqa: PTH207


def configure(options: Mapping[str, Any]) -> Settings:
    """Check `options`, laid over the YAML file that their `config` names. None means not given."""
    given = {setting_name(key): value for key, value in options.items() if value is not None}
    if not (config := given.pop("config", None)):
        return parse_settings(given)
    return overlay(given, read_config(Path(config).expanduser()))


def overlay(given: dict[str, Any], config: Mapping[str, Any]) -> Settings:
    """Check the `given` settings, laid over those of a YAML file."""
    stored = {setting_name(k): v for k, v in config.items()}
    # An option displaces the stored setting that it excludes.
    for first, second in (("exact", "landmarks"), ("genome", "chrom_sizes")):
        if given.get(first) or given.get(second):
            stored.pop(first, None)
            stored.pop(second, None)
    # params.yaml spells out its method's defaults, which must not follow a change of method.
    earlier = str(stored.get("method")).lower()
    if str(given.get("method", earlier)).lower() != earlier:
        for name, spec in SPECS.items():
            with suppress(KeyError, ValueError):
                if spec.by_method and spec.convert(stored[name]) == spec.by_method[earlier]:
                    del stored[name]
    return parse_settings(stored | given)
