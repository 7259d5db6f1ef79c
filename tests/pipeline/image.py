#!/usr/bin/env python3
"""Builds the image under test from `containers/Dockerfile`, on a machine that can pull none.

The base is made from this Debian machine's own package sources. By hand, as root:

    tests/pipeline/image.py
    export CONTAINERS_CONF=$PWD/tests/pipeline/containers.conf
"""

import fcntl
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
ENVIRONMENT = {"CONTAINERS_CONF": str(HERE / "containers.conf")}
BASE = "localhost/scuddo-test-base:bookworm"
_SOURCES = ("/etc/apt/sources.list.d/debian.sources", "/etc/apt/sources.list")


def pip_files():
    """What a build mounts, so that pip reaches its index as it does from the machine."""
    names = ("/etc/pip.conf", "/etc/ssl/certs/ca-certificates.crt")
    return [name for name in names if Path(name).exists()]


def default_name():
    """The image that the pipeline runs unless it is given --container."""
    return re.search(r"-t (\S+)", (ROOT / "containers/Dockerfile").read_text())[1]


def podman(*arguments, **options):
    command = ["podman", *map(str, arguments)]
    return subprocess.run(command, env=os.environ | ENVIRONMENT, text=True, **options)


def _has_base():
    return podman("image", "exists", BASE).returncode == 0


def obstacle():
    """Why the image cannot be built here, or None."""
    if missing := [tool for tool in ("podman", "runc") if not shutil.which(tool)]:
        return f"{' and '.join(missing)} not installed"
    if os.geteuid():
        return "the test image is built and run as root"
    if not _has_base() and not shutil.which("mmdebstrap"):
        return "mmdebstrap, which makes the base image, is not installed"
    return None


def _make_base():
    sources = next(name for name in _SOURCES if Path(name).exists())
    with tempfile.TemporaryDirectory() as folder:
        archive = f"{folder}/base.tar"
        options = ["--quiet", "--variant=apt", "--include=python3,python3-venv,procps"]
        subprocess.run(["mmdebstrap", *options, "bookworm", archive, sources], check=True)
        podman("import", "--quiet", archive, BASE, check=True)


def build(checkout=ROOT):
    """Build the image of a checkout. Layers that have not changed are reused."""
    with Path(tempfile.gettempdir(), "scuddo-image.lock").open("w") as lock:
        # CI starts the build early, and a test that needs the image waits for it.
        fcntl.flock(lock, fcntl.LOCK_EX)
        return _build(checkout)


def _build(checkout):
    if not _has_base():
        _make_base()
    mounts = [f"--volume={name}:{name}:ro" for name in pip_files()]
    options = ["--pull=never", "--network=host", f"--build-arg=BASE={BASE}", *mounts]
    recipe = ["-t", default_name(), "-f", "containers/Dockerfile", "."]
    podman("build", *options, *recipe, cwd=checkout, check=True)
    return default_name()


if __name__ == "__main__":
    raise SystemExit(obstacle() or print(build()))
