#!/usr/bin/env bash
# Bring the copy of the checkout in folder $1 up to date. Unchanged files keep their times, so the
# next build there compiles only what changed. A link beside the copy leads to ../shared.
set -euo pipefail
cd "$(dirname "$0")/.."
mkdir -p "$1"
ln -sfn "$(dirname "$PWD")/shared" "$1/../shared"
touch "$1/.copied"
git ls-files --cached --others --exclude-standard | sort > "$1/.wanted"
comm -23 "$1/.copied" "$1/.wanted" | while read -r file; do rm -f "$1/$file"; done
while read -r file; do
    if [[ ! -e $file ]]; then
        rm -f "$1/$file"
    elif ! cmp -s "$file" "$1/$file"; then
        mkdir -p "$1/$(dirname "$file")"
        cp "$file" "$1/$file"
    fi
done < "$1/.wanted"
mv "$1/.wanted" "$1/.copied"
