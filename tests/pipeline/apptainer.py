"""Installs Apptainer from conda-forge, and builds `.sif` files with it as an ordinary user.

By hand, as root, `python3 -m tests.pipeline.apptainer` converts the podman image, and prints where.
"""

import fcntl
import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.pipeline import image

# Not in root's home, which the user who builds cannot read.
_CACHE = Path("/var/tmp/scuddo-apptainer")
PROGRAMS = _CACHE / "environment/bin"
_NOBODY = 65534
_AS_NOBODY = ["setpriv", f"--reuid={_NOBODY}", f"--regid={_NOBODY}", "--clear-groups"]
# The default, gzip, takes over two minutes longer.
_QUICK = ["--mksquashfs-args", "-comp zstd -Xcompression-level 1"]


def obstacle():
    """Why Apptainer cannot be used here, or None."""
    if not shutil.which("micromamba"):
        return "micromamba, which installs Apptainer, is not on PATH"
    return image.obstacle()


@contextmanager
def _one_at_a_time():
    """CI starts the build early, and a test that needs it waits."""
    _CACHE.mkdir(exist_ok=True)
    with (_CACHE / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (PROGRAMS / "apptainer").exists():
            create = ["create", "--quiet", "--yes", "--prefix", PROGRAMS.parent]
            subprocess.run(["micromamba", *create, "-c", "conda-forge", "apptainer"], check=True)
        yield


@contextmanager
def build_folder():
    """A temporary folder that belongs to the user who builds."""
    with _one_at_a_time(), tempfile.TemporaryDirectory(dir=_CACHE) as folder:
        os.chown(folder, _NOBODY, _NOBODY)
        yield Path(folder)


def save(name, archive):
    """Write a podman image to a file that anyone can read."""
    image.podman("save", "--quiet", "--output", archive, name, check=True)
    archive.chmod(0o644)


def build(folder, source, *options):
    """Build `folder/scuddo.sif` from `source`, without root, and return its path."""
    own = {"HOME": str(folder), "APPTAINER_TMPDIR": str(folder)}
    environment = os.environ | own | {"PATH": f"{PROGRAMS}:{os.environ['PATH']}"}
    command = [*_AS_NOBODY, "apptainer", "--quiet", "build", "--disable-cache", *_QUICK, *options]
    subprocess.run([*command, "scuddo.sif", source], cwd=folder, env=environment, check=True)
    return folder / "scuddo.sif"


def convert(name):
    """The `.sif` of a podman image. The latest one is kept."""
    identity = image.podman("inspect", "--format={{.Id}}", name, check=True, capture_output=True)
    kept = _CACHE / f"{identity.stdout.strip()}.sif"
    with build_folder() as folder:
        if not kept.exists():
            for outdated in _CACHE.glob("*.sif"):
                outdated.unlink()
            # From a docker-archive, Apptainer would first compress every layer with gzip.
            layout = ["--format=oci-dir", "--uncompressed", f"--output={folder}/image"]
            image.podman("save", "--quiet", *layout, name, check=True)
            subprocess.run(["chmod", "-R", "a+rX", folder / "image"], check=True)
            build(folder, "oci:image").rename(kept)
    return kept


if __name__ == "__main__":
    print(obstacle() or convert(image.build()))
