"""Kernels are compiled once, are never stale, and run wherever the package is installed."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

INNER = """
from scuddo._compute.jit import compiled

@compiled
def inner(x):
    return x + 1
"""
OUTER = """
import numpy as np
from scuddo._compute.jit import compiled
from scuddo._compute.simd import bit_count
from kernels.inner import inner

@compiled
def outer(x):
    return 2 * inner(x) * bit_count(np.uint64(4))
"""
# Root may write anywhere, so the folder is made read-only where Python makes a file in it.
CONFINE = """
import errno, resource, signal, sys

def refuse(event, arguments):
    if event == "open" and "__pycache__" in str(arguments[0]) and arguments[2] & 3:
        raise OSError(errno.EROFS, "Read-only file system")

if sys.argv[1] == "read-only":
    sys.addaudithook(refuse)
if sys.argv[1] == "full":
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
from kernels.outer import outer
print(outer(1), len(outer.stats.cache_hits))
"""


@pytest.fixture
def call(tmp_path):
    """Runs a kernel of a small package without a home: its result, and whether it was cached."""
    (tmp_path / "kernels").mkdir()
    (tmp_path / "tmp").mkdir()
    for name, text in {"__init__": "", "inner": INNER, "outer": OUTER}.items():
        (tmp_path / f"kernels/{name}.py").write_text(text)
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment |= dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path / "kernels/inner.py/no"))
    environment["TMPDIR"] = str(tmp_path / "tmp")

    def run(disk, **more):
        line = [sys.executable, "-B", "-c", CONFINE, disk]
        said = subprocess.check_output(line, cwd=tmp_path, env=environment | more, text=True)
        return tuple(map(int, said.split()))

    return run


def test_a_read_only_package_serves_its_kernels_but_none_built_from_older_code(call, tmp_path):
    assert call("full") == (4, 0)
    assert call("writable", NUMBA_DISABLE_JIT="1") == (4, 0)
    assert call("read-only") == (4, 1)
    (tmp_path / "kernels/inner.py").write_text(INNER.replace("+ 1", "+ 2"))
    assert call("read-only") == (6, 0)
    assert call("read-only") == (6, 1)


@pytest.mark.parametrize(("suffix", "share"), [("nbi", 0), ("nbi", 0.5), ("nbc", 0.5)])
def test_a_truncated_kernel_is_compiled_again(call, tmp_path, suffix, share):
    assert call("writable") == (4, 0)
    (path,) = tmp_path.rglob(f"outer.*.{suffix}")
    os.truncate(path, int(share * path.stat().st_size))
    assert call("writable") == (4, 0)
    assert call("writable") == (4, 1)


def test_a_temporary_folder_that_others_can_write_to_is_not_used(call, tmp_path):
    (shared := tmp_path / f"tmp/scuddo-kernels-{os.getuid()}").mkdir()
    shared.chmod(0o777)
    assert call("read-only") == (4, 0)
    assert list(shared.iterdir()) == []
