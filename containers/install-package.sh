#!/bin/sh
# An image's second layer: scuddo, with its bytecode and its compiled kernels.
set -eu

source=$(cd "$(dirname "$0")/.." && pwd)
/scuddo-env/bin/pip install --quiet --no-cache-dir --no-compile --no-deps "$source"

cd /scuddo-env/lib/python3*/site-packages
cp "$source/containers/portable_kernels.py" .
echo "import portable_kernels" >portable_kernels.pth
rm -r "$source"

# Numba drops a cached kernel if its source's time differs, and images keep only whole seconds.
find scuddo -name '*.py' -exec touch -d "@$(date +%s)" {} +
/scuddo-env/bin/python -m compileall -q --invalidation-mode unchecked-hash scuddo portable_kernels.py
/scuddo-env/bin/python -m scuddo.cli.warm
chmod -R a+rX scuddo portable_kernels.*
