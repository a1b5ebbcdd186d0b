#!/usr/bin/env bash
# Fuzz the targets named, or all in tools/fuzz, for FUZZ_SECONDS each. Any finding fails the run.
# With clang (Debian: clang and libclang-rt-dev), the tick scanner is compiled again, so that its
# own branches guide the search and the sanitizers watch it.
set -euo pipefail
cd "$(dirname "$0")/.."
python=$("${PYTHON:-python3}" -c 'import sys; print(sys.executable)')
copy=$PWD/build/fuzz
runs=$PWD/build/fuzz-runs
rm -rf "$copy" "$runs/findings"
mkdir -p "$runs/findings"
tools/copy_sources.sh "$copy"
find cvol -name '*.so' -exec cp --parents {} "$copy" \;
export PYTHONPATH=$copy${PYTHONPATH:+:$PYTHONPATH} OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

instrument_scanner() {
    local flags=(-I cvol/_core -I cvol/_core/text -shared -fPIC -O1 -gline-tables-only -w)
    flags+=(-fsanitize=address,undefined,fuzzer-no-link -fno-sanitize-recover=all)
    flags+=(-fno-sanitize=pointer-overflow) # Cython's own wrappers add 0 to a null pointer
    flags+=(-I "$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')")
    for built in $("$python" -Pc 'from cvol._core.text import labels, scanner
print(labels.__file__, scanner.__file__)'); do
        local usual=${built#"$copy"/} options=()
        local kept=$runs/${usual//\//-}
        [[ $built != */_avx2/* ]] || options=(-mavx2 -mfma -mbmi)
        [[ $built != *.abi3.so ]] || options+=(-DPy_LIMITED_API=0x030B0000) # as its base classes are
        if [[ ! $kept -nt $usual ]]; then
            local module=${built##*/}
            clang "${flags[@]}" "${options[@]}" "build/cython/cvol/_core/text/${module%%.*}.c" -o "$kept"
        fi
        cp "$kept" "$built"
    done
    preload=$("$python" -c 'import atheris; print(atheris.path())')/asan_with_fuzzer.so
}

# The scanner goes last: once it is instrumented, every import of it needs the sanitizer's library.
status=0 preload=
for target in model_text sniffer load scanner; do
    [[ $# == 0 || " $* " == *" $target "* ]] || continue
    if [[ $target == scanner ]]; then
        if command -v clang > /dev/null; then
            instrument_scanner
        else
            echo "There is no clang, so only the Python around the scanner guides its search."
        fi
    fi
    (
        cd "$copy"
        LD_PRELOAD=$preload ASAN_OPTIONS=detect_leaks=0:malloc_context_size=2:quarantine_size_mb=16 \
            "$python" -m tools.fuzz "$target" "$runs" -max_total_time="${FUZZ_SECONDS:-60}"
    ) > "$runs/$target.log" 2>&1 || { status=1; tail -n 40 "$runs/$target.log"; }
    echo "$target: $(grep -E '^#[0-9]+.*cov:' "$runs/$target.log" | tail -n 1)"
done

if [[ -n $(ls "$runs/findings") ]]; then
    find "$runs/findings" -name '*.txt' -exec tail -v -n 4 {} +
    echo "The inputs that failed are in $runs/findings." >&2
    exit 1
fi
exit "$status"
