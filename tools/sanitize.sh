#!/usr/bin/env bash
# Build a copy under build/ with bounds checks and GCC's address and undefined-behaviour sanitizers,
# and run Python there with these arguments, such as `-m pytest tests/_core/test_scanner.py`.
# CVOL_SIMD names the one vector path to build and check. Any report fails the run.
set -euo pipefail
cd "$(dirname "$0")/.."
python=$("${PYTHON:-python3}" -c 'import sys; print(sys.executable)')
copy=$PWD/build/sanitize-${CVOL_SIMD:?must be avx2 or baseline}
tools/copy_sources.sh "$copy"
cd "$copy"

CC=${CC:-gcc} CVOL_BUILD=$CVOL_SIMD CVOL_BOUNDSCHECK=1 CVOL_SANITIZE=address,undefined,float-cast-overflow \
    "$python" setup.py build_ext --inplace > build.log 2>&1 || { tail -n 40 build.log; exit 1; }

# Reports go to files, so that one counts even from a child process whose failure a test expects.
rm -rf reports
mkdir reports
export ASAN_OPTIONS="log_path=$copy/reports/address:detect_leaks=0:allocator_may_return_null=1"
ASAN_OPTIONS+=":malloc_context_size=6:quarantine_size_mb=64"
# Of undefined behaviour, GCC puts only the summary in the file, and the rest on standard error.
export UBSAN_OPTIONS="log_path=$copy/reports/undefined:print_stacktrace=1:print_summary=1"
# Python links neither library, and the sanitizer must find C++'s `throw` when it starts.
preload="$(gcc -print-file-name=libasan.so) $(gcc -print-file-name=libstdc++.so)"
status=0
LD_PRELOAD=$preload PYTHONPATH=$copy${PYTHONPATH:+:$PYTHONPATH} "$python" "$@" || status=$?

if grep -rlE 'ERROR: |SUMMARY: |runtime error: ' reports | xargs -r cat | grep '' >&2; then
    echo "The sanitizers' reports are in $copy/reports." >&2
    exit 1
fi
exit "$status"
