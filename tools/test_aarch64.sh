#!/usr/bin/env bash
# Cross-compile the wheel for Linux aarch64, and run the main job and the kernel tests on it under
# emulation. It needs Debian, and writes only under build/. Arguments replace the tests to run.
set -euo pipefail
cd "$(dirname "$0")/.."
for tool in apt-get aarch64-linux-gnu-gcc qemu-aarch64; do
    command -v "$tool" > /dev/null || {
        echo "There is no $tool. On Debian: apt-get install gcc-aarch64-linux-gnu qemu-user" >&2
        exit 1
    }
done
python=$("${PYTHON:-python3}" -c 'import sys; print(sys.executable)')
work=$PWD/build/aarch64
root=$work/root # Debian's arm64 Python, unpacked
env=$work/env

if [[ ! -e $root/complete ]]; then
    echo "Fetching Python for arm64"
    mkdir -p "$work/apt/lists/partial" "$work/apt/archives/partial" "$root"
    touch "$work/apt/status"
    apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64)
    apt+=(-o Dir::State="$work/apt" -o Dir::State::status="$work/apt/status")
    apt+=(-o Dir::Cache="$work/apt" -o APT::Sandbox::User="$(id -un)")
    "${apt[@]}" update
    "${apt[@]}" install --yes --download-only --no-install-recommends python3 libpython3-dev libstdc++6
    for package in "$work"/apt/archives/*.deb; do dpkg-deb --extract "$package" "$root"; done
    [[ -e $root/lib ]] || ln -s usr/lib "$root/lib"
    touch "$root/complete"
fi
name=$(readlink "$root/usr/bin/python3") # such as python3.11

# The environment's python is a script, so that child processes are emulated too.
mkdir -p "$env/bin"
echo "home = $root/usr/bin" > "$env/pyvenv.cfg"
cat > "$env/bin/python" << END
#!/bin/sh
exec qemu-aarch64 -cpu cortex-a72 -L "$root" -0 "$env/bin/python" "$root/usr/bin/$name" "\$@"
END
chmod +x "$env/bin/python"

"$python" tools/requirements.py test > "$work/wanted.txt"
if ! cmp -s "$work/wanted.txt" "$env/installed.txt"; then
    echo "Installing the tests' packages for arm64"
    rm -rf "${env:?}/lib"
    "$python" -m pip install --quiet --no-compile --no-warn-conflicts --only-binary :all: \
        --platform manylinux2014_aarch64 --platform=manylinux_2_{17..28}_aarch64 \
        --python-version "${name#python}" --target "$env/lib/$name/site-packages" \
        --requirement "$work/wanted.txt" pip
    cp "$work/wanted.txt" "$env/installed.txt"
fi

tools/copy_sources.sh "$work/source"
rm -rf "$work/dist"
echo "Building the wheel"
CC=aarch64-linux-gnu-gcc LDSHARED="aarch64-linux-gnu-gcc -shared" _PYTHON_HOST_PLATFORM=linux-aarch64 \
    CPPFLAGS="-I$root/usr/include/$name -idirafter $root/usr/include" \
    "$python" -m pip wheel --quiet --no-build-isolation --no-deps --wheel-dir "$work/dist" "$work/source"
"$env/bin/python" -m pip install --quiet --no-compile --no-deps --no-index --force-reinstall "$work"/dist/*.whl

tools/copy_sources.sh "$work/tests"
rm -r "$work/tests/cvol" # so that only the wheel can be imported
cd "$work/tests"
"$env/bin/python" tools/main_job.py
"$env/bin/python" -m pytest -q -p no:cacheprovider -n auto -m "not slow" "${@:-@tests/kernels.txt}"
