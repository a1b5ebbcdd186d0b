#!/usr/bin/env bash
# Build a copy under build/ without vector types, as MSVC does, and test the kernels on each path.
set -euo pipefail
cd "$(dirname "$0")/.."
python=$("${PYTHON:-python3}" -c 'import sys; print(sys.executable)')
tools/copy_sources.sh build/one-lane
cd build/one-lane
export PYTHONPATH=$PWD CVOL_ONE_LANE=1

"$python" setup.py --quiet build_ext --inplace
paths=$(CVOL_SIMD='' "$python" -c 'from cvol._core.dispatch import SIMD; print(*{SIMD, "baseline"})')
for simd in $paths; do
    export CVOL_SIMD=$simd
    "$python" -c 'import cvol; cvol.show_config()'
    "$python" -m pytest -q -p no:cacheprovider -n auto -m "not slow" @tests/kernels.txt
done
