#!/usr/bin/env python3
"""Refresh the lock after a change of dependencies. Needs uv.

    containers/lock.py              keep every pin that still fits
    containers/lock.py --upgrade    take the newest versions

It writes `requirements.txt`, and the same pins in `environment.yml` and `pyproject.toml`.
"""

import argparse
import re
import subprocess
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
PROJECT = HERE.parent / "pyproject.toml"
_START = "# The versions that uv installs. containers/lock.py writes this block.\n"
_END = "# End of the block.\n"
_BLOCK = re.compile(f"{re.escape(_START)}.*{re.escape(_END)}", re.DOTALL)
_CONDA = """\
# Written by containers/lock.py. The dependencies for conda, which takes scuddo itself from src/.
# conda has pip install all that they require, so this also pins what requirements.txt leaves out.
name: scuddo
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
"""


def export(*options: str) -> str:
    command = ["uv", "export", "--no-emit-project", "--no-header", "--no-annotate", *options]
    done = subprocess.run(command, cwd=HERE, check=True, stdout=subprocess.PIPE, text=True)
    return re.sub(r"(?m)^.*sys_platform == 'never'.*\n( .*\n)*", "", done.stdout)


def conda_pins(locked: str, earlier: str) -> list[str]:
    """The `locked` pins for conda's Python, with pins for everything else that they require.

    A version in the `earlier` environment file is kept if it still fits.
    """
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "locked.txt").write_text(locked)
        complete = Path(folder, "complete.txt")
        complete.write_text("\n".join(re.findall(r"(?m)^ +- (.*==.*)", earlier)))
        command = ["uv", "pip", "compile", "--quiet", "--no-header", "--no-annotate", "locked.txt"]
        command += ["--python-version=3.11", "--python-platform=linux", f"--output-file={complete}"]
        # Away from the project, whose overrides uv would apply.
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        return complete.read_text().splitlines()


def main() -> None:
    parser = argparse.ArgumentParser(description="Refresh the lock.")
    parser.add_argument("--upgrade", action="store_true", help="take the newest versions")
    upgrade = parser.parse_args().upgrade
    before = PROJECT.read_text()
    unpinned = _BLOCK.sub("", before)
    try:
        if upgrade:
            PROJECT.write_text(unpinned)
        pins = export("--no-hashes", "--all-groups", *(["--upgrade"] if upgrade else []))
    except BaseException:
        PROJECT.write_text(before)
        raise
    listed = "".join(f'    "{pin}",\n' for pin in pins.splitlines())
    PROJECT.write_text(f"{unpinned}{_START}constraint-dependencies = [\n{listed}]\n{_END}")

    (HERE / "requirements.txt").write_text("# Written by containers/lock.py.\n" + export())
    environment = HERE / "environment.yml"
    complete = conda_pins(export("--no-hashes"), "" if upgrade else environment.read_text())
    environment.write_text(_CONDA + "".join(f"      - {pin}\n" for pin in complete))


if __name__ == "__main__":
    main()
