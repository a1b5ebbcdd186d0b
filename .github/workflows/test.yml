# Lint and tests for each push, on each system. Windows has no make, so the commands stand here.
name: Test

on:
  push:
    branches: ["**"]
  pull_request:

permissions:
  contents: read

concurrency:
  group: test-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-24.04, python: "3.11" }
          - { os: macos-15, python: "3.12" }
          - { os: windows-2022, python: "3.13" }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    env:
      OMP_NUM_THREADS: "1"
      OPENBLAS_NUM_THREADS: "1"
      PYTHONUTF8: "1" # the tests write their sample files as UTF-8
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install --editable ".[lint,test]"
      - run: ruff check .
      - run: ruff format --check .
      - run: mypy
      - run: cython-lint cvol
      - run: python tools/main_job.py
        env:
          PYTHONUTF8: "0" # as users on Windows have it
      - run: python -m pytest -q -n auto -m "not slow"
      - run: python -m pytest -q -n auto -m "not slow" "@tests/kernels.txt"
        env:
          CVOL_SIMD: baseline
