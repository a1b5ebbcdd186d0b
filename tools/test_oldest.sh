#!/usr/bin/env bash
# Test the wheel in dist/ with the lowest declared version of each dependency. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
wheel=$(ls "$PWD"/dist/*.whl) || { echo "Run 'make dist' first." >&2; exit 1; }
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

"${PYTHON:-python3}" -m venv "$scratch/env"
lowest=$("$scratch/env/bin/python" -c "
import tomllib
project = tomllib.load(open('pyproject.toml', 'rb'))['project']
print(*(x.replace('>=', '==') for x in project['dependencies']))")
# The newest dateutil and pyarrow do not work with so old a pandas and NumPy.
# shellcheck disable=SC2086
"$scratch/env/bin/pip" install --quiet --prefer-binary "$wheel[test]" $lowest python-dateutil==2.8.2 pyarrow==14.0.0
"$scratch/env/bin/pip" list | grep -E '^(numpy|scipy|pandas|tqdm) '

# A copy whose package is the installed wheel; ../shared is found as usual.
mkdir "$scratch/copy"
git ls-files --cached --others --exclude-standard | grep -v '^cvol/' | tar -c -T - | tar -x -C "$scratch/copy"
ln -s "$scratch"/env/lib/python*/site-packages/cvol "$scratch/copy/cvol"
ln -s "$PWD/../shared" "$scratch/shared"
cd "$scratch/copy"
"$scratch/env/bin/python" -m pytest -q -n auto "$@"
