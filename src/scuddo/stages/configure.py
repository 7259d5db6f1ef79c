"""Settings from a YAML file and from options, together."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from scuddo._settings import SPECS, Settings, parse_settings, setting_name


def configure(options: Mapping[str, Any]) -> Settings:
    """Check `options`, laid over the YAML file that their `config` names. None means not given."""
    given = {setting_name(key): value for key, value in options.items() if value is not None}
    if not (config := given.pop("config", None)):
        return parse_settings(given)
    from scuddo.io.config import read_config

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
