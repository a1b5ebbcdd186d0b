#!/usr/bin/env bash
# Build the sdist, and from it a manylinux wheel, into dist/. Then install that wheel where there is
# no compiler and no checkout, and run the main job.
set -euo pipefail
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

"${PYTHON:-python3}" -m venv "$scratch/tools"
"$scratch/tools/bin/pip" install --quiet build auditwheel patchelf abi3audit
echo "Building the sdist, and from it the wheel"
"$scratch/tools/bin/python" -m build --outdir "$scratch/raw" . > "$scratch/log" 2>&1 ||
    { tail -n 40 "$scratch/log"; exit 1; }
rm -rf dist
PATH="$scratch/tools/bin:$PATH" auditwheel repair --strip --wheel-dir dist "$scratch"/raw/*.whl 2> "$scratch/log" ||
    { cat "$scratch/log"; exit 1; }
"$scratch/tools/bin/abi3audit" --strict dist/*.whl # no symbol outside the stable ABI
cp "$scratch"/raw/*.tar.gz dist

"${PYTHON:-python3}" -m venv "$scratch/user"
wheel=$(echo "$PWD"/dist/*.whl)
cp tools/main_job.py "$scratch"
(
    cd "$scratch"
    export PATH="$scratch/user/bin" PYTHONPATH=
    pip install --quiet --only-binary :all: "$wheel"
    python main_job.py
)
ls -l dist
