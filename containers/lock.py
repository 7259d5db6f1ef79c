#!/usr/bin/env python3
"""Refresh the lock after a change of dependencies. Needs uv.

    containers/lock.py              keep every pin that still fits
    containers/lock.py --upgrade    take the newest versions

It writes `requirements.txt`, its digest in `environment.yml`, and the pins in `pyproject.toml`.
"""

import argparse
import hashlib
import re
import subprocess
from pathlib import Path

HERE = Path(__file__).resolve().parent
PROJECT = HERE.parent / "pyproject.toml"
_START = "# The versions that uv installs. containers/lock.py writes this block.\n"
_END = "# End of the block.\n"
_BLOCK = re.compile(f"\n{re.escape(_START)}.*{re.escape(_END)}", re.DOTALL)


def export(*options: str) -> str:
    command = ["uv", "export", "--no-emit-project", "--no-header", "--no-annotate", *options]
    return subprocess.run(command, cwd=HERE, check=True, stdout=subprocess.PIPE, text=True).stdout


def main() -> None:
    parser = argparse.ArgumentParser(description="Refresh the lock.")
    parser.add_argument("--upgrade", action="store_true", help="take the newest versions")
    upgrade = parser.parse_args().upgrade
    before = PROJECT.read_text()
    unpinned = _BLOCK.sub("", before)
    try:
        if upgrade:
            PROJECT.write_text(unpinned)
        pins = export("--no-hashes", *(["--upgrade"] if upgrade else [])).splitlines()
    except BaseException:
        PROJECT.write_text(before)
        raise
    listed = "".join(f'    "{pin}",\n' for pin in pins)
    PROJECT.write_text(
        f"{unpinned}\n{_START}[tool.uv]\nconstraint-dependencies = [\n{listed}]\n{_END}"
    )

    locked = "# Written by containers/lock.py.\n" + export("--no-dev")
    (HERE / "requirements.txt").write_text(locked)
    digest = hashlib.sha256(locked.encode()).hexdigest()[:16]
    conda = HERE / "environment.yml"
    conda.write_text(re.sub(r"(?m)^# lock: .*$", f"# lock: {digest}", conda.read_text()))


if __name__ == "__main__":
    main()
