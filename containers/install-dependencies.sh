#!/bin/sh
# An image's first layer: ps, for Nextflow's task metrics, and the locked dependencies.
set -eu

if ! command -v ps >/dev/null; then
    # In a rootless build without fakeroot, apt cannot switch to its own user for downloads.
    apt-get -o APT::Sandbox::User=root update
    apt-get -o APT::Sandbox::User=root install --yes --no-install-recommends procps
    rm -rf /var/lib/apt/lists/*
fi

# A top-level folder of its own. Nextflow mounts the checkout, the work folder and their common
# parent over the image, which would hide an environment in /opt or /usr/local.
python3 -m venv /scuddo-env
/scuddo-env/bin/pip install --quiet --no-cache-dir --no-compile --no-deps --require-hashes \
    --requirement "$(dirname "$0")/requirements.txt"

# What no task loads: test suites and C++ headers.
cd /scuddo-env/lib/python3*/site-packages
find matplotlib mpl_toolkits networkx numba numpy pandas pyarrow scipy sklearn \
    -type d -name tests -prune -exec rm -r {} +
rm -r pyarrow/include

# Every task starts Python anew on a read-only root, so its bytecode has to be here already.
/scuddo-env/bin/python -m compileall -qq -j 0 --invalidation-mode unchecked-hash .
