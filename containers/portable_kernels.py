"""Loaded by every Python in the image: has Numba compile for any x86-64 processor with AVX2.

Numba's cache holds for one processor model, so a task on any other would compile anew.
Processors without AVX2 are left to do that.
"""

import os

_X86_64_V3 = {"avx", "avx2", "bmi1", "bmi2", "f16c", "fma", "abm", "movbe", "xsave"}


def _flags() -> set[str]:
    try:
        with open("/proc/cpuinfo") as lines:  # noqa: PTH123 (pathlib is slow to import)
            return next((set(line.split()) for line in lines if line.startswith("flags")), set())
    except OSError:
        return set()


if "NUMBA_CPU_NAME" not in os.environ and _flags() >= _X86_64_V3:
    os.environ.update(NUMBA_CPU_NAME="x86-64-v3", NUMBA_CPU_FEATURES="")
