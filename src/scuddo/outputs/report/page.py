"""Runs MultiQC, in a process of its own.

MultiQC keeps global state, takes over logging, and reads settings from the home folder, the working
folder and the environment. Here it sees none of the caller's, and can change none.
"""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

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
_HOMES = ("HOME", "XDG_CONFIG_HOME", "XDG_CACHE_HOME", "TMPDIR")


def build_page(content: Path, page: Path, chapters: Iterable[str]) -> None:
    """Write the HTML `page` from a folder of `*_mqc.json` files, under these titles of chapters."""
    with TemporaryDirectory(prefix="scuddo-multiqc-") as name:
        home = Path(name).absolute()
        # MultiQC passes over some folders by name, Nextflow's work folders among them.
        config = _CONFIG | {
            "custom_content": {"order": _copy(content, home / "content", [*chapters])}
        }
        options = ["--cl-config", json.dumps(config, ensure_ascii=False), "--strict", "--no-ansi"]
        ended = subprocess.run(
            [sys.executable, "-P", "-m", "multiqc", "content", *options],
            cwd=home,
            env=_environment(home),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        made = next(home.glob("*multiqc_report.html"), None)
        if ended.returncode or made is None:
            output = ended.stdout.decode("utf-8", "replace")[-3000:]
            raise RuntimeError(
                f"MultiQC could not build the report (status {ended.returncode}):\n{output}"
            )
        with atomic(page) as temporary:
            shutil.copyfile(made, temporary)


def _copy(content: Path, target: Path, chapters: list[str]) -> list[str]:
    """Copy the sections, with a module for each chapter. Returns the modules in their order.

    In `content` they are one module, which is how they should stand in someone else's report.
    """
    target.mkdir()
    modules = [f"scuddo_chapter_{number}" for number in range(1, len(chapters) + 1)]
    for path in content.glob("*_mqc.json"):
        section = json.loads(path.read_bytes())
        number = int(section["section_name"].partition(".")[0])
        title = f"{number}. {chapters[number - 1]}"
        section |= {"parent_id": modules[number - 1], "parent_name": title}
        (target / path.name).write_text(json.dumps(section), "utf-8")
    return modules


def _environment(home: Path) -> dict[str, str]:
    inherited = {name: v for name, v in os.environ.items() if not name.startswith("MULTIQC_")}
    return {
        **inherited,
        **dict.fromkeys(_HOMES, str(home)),
        "PYTHONPATH": os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path if entry),
        "PYTHONUTF8": "1",
        "PYTHON_DOTENV_DISABLED": "1",
    }
