"""Runs MultiQC, in a process of its own.

MultiQC keeps global state, takes over logging, and reads settings from the home folder, the working
folder and the environment. Here it sees none of the caller's, and can change none.
"""

import json
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from pathlib import Path

from scuddo._compute.processes import Child, await_message, child
from scuddo._settings import parse_settings
from scuddo.store.atomic import atomic

_CONFIG = {
    "title": "Single-cell Hi-C clustering",
    "intro_text": False,
    "show_analysis_paths": False,
    "custom_css_files": [str(Path(__file__).absolute().with_name("assets") / "page.css")],
    "run_modules": ["custom_content"],
    "make_data_dir": False,
    "plots_force_interactive": True,
    "plots_defer_loading_numseries": 10_000,
    "fn_clean_sample_names": False,
    "no_version_check": True,
    "no_ai": True,
    "ai_summary": False,
    "megaqc_url": None,
}
Build = Callable[[Path, Path], None]
_STARTED: ContextVar[tuple[Build, Child | None]] = ContextVar("started")


@contextmanager
def started(threads: int | None) -> Iterator[tuple[Build, Child | None]]:
    """MultiQC and, with a second core, a helper that draws: ready for one report.

    A run enters this first, so that they load while it works. Its report then gets the same two.
    """
    if running := _STARTED.get(None):
        yield running
        return
    alone = parse_settings({"threads": threads}).workers == 1
    # The helper takes this process's list of fonts, and does not make one of its own.
    loaded = sys.modules.get("matplotlib")
    shared = {**os.environ, **({"MPLCONFIGDIR": loaded.get_cachedir()} if loaded else {})}
    drawing = nullcontext() if alone else child("scuddo.outputs.report.writing", shared)
    with multiqc() as build, drawing as helper:
        token = _STARTED.set((build, helper))
        try:
            yield build, helper
        finally:
            _STARTED.reset(token)


@contextmanager
def multiqc() -> Iterator[Build]:
    """Start MultiQC, and yield `build(folder of *_mqc files, page to write)`, to be called once."""
    inherited = {name: v for name, v in os.environ.items() if not name.startswith("MULTIQC_")}
    with child(__name__, inherited | {"PYTHON_DOTENV_DISABLED": "1"}, at_home=True) as waiting:

        def build(content: Path, page: Path) -> None:
            # MultiQC passes over some folders by name, Nextflow's work folders among them.
            shutil.copytree(content, waiting.folder / "content")
            waiting.start(b"")
            failure = waiting.failure()
            made = next(waiting.folder.glob("*multiqc_report.html"), None)
            if failure or made is None:
                raise RuntimeError(f"MultiQC could not build the report:\n{failure}")
            with atomic(page) as temporary:
                shutil.copyfile(made, temporary)

        yield build


def main(folder: str) -> None:
    """The process itself. What MultiQC would import late, it imports while it waits."""
    import yaml

    # MultiQC reads its long defaults three times, which takes seconds without libyaml.
    vars(yaml)["SafeLoader"] = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    import multiqc.core.special_case_modules.custom_content  # noqa: F401
    from multiqc.__main__ import run_multiqc

    await_message(Path(folder))
    # The same settings in a file would be checked against a schema, for most of a second.
    config = json.dumps(_CONFIG, ensure_ascii=False)
    sys.argv[1:] = ["content", "--cl-config", config, "--strict", "--no-ansi"]
    try:
        run_multiqc()  # type: ignore[no-untyped-call]
    except SystemExit as end:
        if end.code:
            raise
