#!/usr/bin/env bash
# Install the wheel in dist/ into a new environment of $PYTHON, and run the quick tests on it outside
# the checkout. Arguments are further requirements, such as numpy==2.0.
set -euo pipefail
cd "$(dirname "$0")/.."
wheel=$(ls "$PWD"/dist/*.whl) || { echo "Run 'make dist' first." >&2; exit 1; }
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

"${PYTHON:-python3}" -m venv "$scratch/env"
"$scratch/env/bin/pip" install --quiet --no-compile "pip>=26"
"$scratch/env/bin/pip" install --quiet --no-compile --prefer-binary "$wheel[test]" "$@"

# The copy has no sources of the package. The link serves the manual's links to them.
tools/copy_sources.sh "$scratch/copy"
rm -r "$scratch/copy/cvol"
ln -s "$scratch"/env/lib/python*/site-packages/cvol "$scratch/copy/cvol"
cd "$scratch/copy"
"$scratch/env/bin/python" -c 'import cvol; cvol.show_config()'
"$scratch/env/bin/python" -m pytest -q -n auto --dist worksteal -m "not (study or slow)"
