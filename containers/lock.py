#!/usr/bin/env python3
"""Refresh the lock after a change of dependencies. Needs uv.

    containers/lock.py              keep every pin that still fits
    containers/lock.py --upgrade    take the newest versions

It writes `requirements.txt`, and the same pins in `environment.yml` and `pyproject.toml`.
"""

import argparse
import re
import subprocess
from pathlib import Path

HERE = Path(__file__).resolve().parent
PROJECT = HERE.parent / "pyproject.toml"
_START = "# The versions that uv installs. containers/lock.py writes this block.\n"
_END = "# End of the block.\n"
_BLOCK = re.compile(f"{re.escape(_START)}.*{re.escape(_END)}", re.DOTALL)
_CONDA = """\
# Written by containers/lock.py. The dependencies for conda, which takes scuddo itself from src/.
# They are spelt out, as conda finds no file beside this one if the folder is read-only.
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
    listed = "".join(f"      - {pin}\n" for pin in export("--no-hashes").splitlines())
    (HERE / "environment.yml").write_text(_CONDA + listed)


if __name__ == "__main__":
    main()
