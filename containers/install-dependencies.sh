#!/bin/sh
# An image's first layer: ps, for Nextflow's task metrics, and the locked dependencies.
set -eu

if ! command -v ps >/dev/null; then
    apt-get update
    apt-get install --yes --no-install-recommends procps
    rm -rf /var/lib/apt/lists/*
fi

python3 -m venv /opt/scuddo
/opt/scuddo/bin/pip install --quiet --no-cache-dir --no-compile --no-deps --require-hashes \
    --requirement "$(dirname "$0")/requirements.txt"

# What no task loads: test suites and C++ headers.
cd /opt/scuddo/lib/python3*/site-packages
find matplotlib mpl_toolkits networkx numba numpy pandas pyarrow scipy sklearn \
    -type d -name tests -prune -exec rm -r {} +
rm -r pyarrow/include

# Every task starts Python anew on a read-only root, so its bytecode has to be here already.
/opt/scuddo/bin/python -m compileall -qq -j 0 --invalidation-mode unchecked-hash .
