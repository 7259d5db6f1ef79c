"""`profiles.npz`: what each analysis found in the describe stage, for the stages after it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from scuddo.store.records import load_fields, save_fields

# An analysis's arrays and JSON values, by name.
Model = dict[str, Any]


def save_profiles(path: Path, models: Mapping[str, Model]) -> Path:
    """Write the model of each analysis, under the name of the analysis."""
    fields = {
        f"{analysis}.{name}": value
        for analysis, model in models.items()
        for name, value in model.items()
    }
    return save_fields(path, "profiles", fields)


def load_profiles(path: Path) -> dict[str, Model]:
    models: dict[str, Model] = {}
    for key, value in load_fields(path, "profiles").items():
        analysis, _, name = key.partition(".")
        models.setdefault(analysis, {})[name] = value
    return models
