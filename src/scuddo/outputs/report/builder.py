"""Runs MultiQC, in a process of its own.

MultiQC keeps global state, takes over logging, and reads settings from the home folder, the working
folder and the environment. Here it sees none of the caller's, and can change none.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from scuddo.store.atomic import atomic, write_json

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
# Importing MultiQC takes seconds, so that is done while the content is still being made.
_PROGRAM = "from multiqc.__main__ import run_multiqc\nif open(0).read(): run_multiqc()"


def _environment(home: Path) -> dict[str, str]:
    inherited = {name: v for name, v in os.environ.items() if not name.startswith("MULTIQC_")}
    return inherited | {
        **dict.fromkeys(("HOME", "XDG_CONFIG_HOME", "XDG_CACHE_HOME", "TMPDIR"), str(home)),
        "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path if entry),
        "PYTHON_DOTENV_DISABLED": "1",
        "PYTHONUTF8": "1",
    }


@contextmanager
def multiqc() -> Iterator[Callable[[Path, Path], None]]:
    """Start MultiQC, and yield `build(folder of *_mqc files, page to write)`, to be called once."""
    with tempfile.TemporaryDirectory(prefix="scuddo-report-") as folder:
        home = Path(folder)
        write_json(home / "config.yaml", _CONFIG)
        arguments = ["content", "--config", "config.yaml", "--strict", "--no-ansi"]
        with subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, *arguments],
            cwd=home,
            env=_environment(home),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        ) as process:

            def build(content: Path, page: Path) -> None:
                # MultiQC passes over some folders by name, Nextflow's work folders among them.
                shutil.copytree(content, home / "content")
                said = process.communicate(b"go")[0].decode(errors="replace")
                made = next(home.glob("*multiqc_report.html"), None)
                if process.returncode or made is None:
                    raise RuntimeError(f"MultiQC could not build the report:\n{said[-3000:]}")
                with atomic(page) as temporary:
                    shutil.copyfile(made, temporary)

            try:
                yield build
            finally:
                process.kill()
