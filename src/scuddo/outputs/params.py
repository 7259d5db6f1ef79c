"""`params.yaml`: the settings of a run, in the form that `--config` repeats it from."""

from pathlib import Path

import yaml

from scuddo._settings import SPECS, Settings
from scuddo._version import __version__
from scuddo.store.atomic import write_text
from scuddo.store.version import FORMAT_VERSION

# These say where and how a run went, and change none of its results.
_LEFT_OUT = ("outdir", "work_dir", "clean", "threads", "resume")


def write_params(path: Path, settings: Settings) -> None:
    """Local paths are made absolute, so that the file works from any folder."""
    params = {name: v for name, v in settings.as_dict().items() if name not in _LEFT_OUT}
    for name, value in params.items():
        if SPECS[name].is_path and value and "://" not in value:
            params[name] = str(Path(value).expanduser().absolute())
    body = yaml.safe_dump(
        {"format_version": FORMAT_VERSION, **params},
        sort_keys=False,
        allow_unicode=True,
        width=10**6,
    )
    write_text(
        path, f"# scuddo {__version__}. Repeat with: scuddo run --config params.yaml\n{body}"
    )
