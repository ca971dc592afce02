# NOT YET RUN: this workflow has never run on GitHub, and sgw has been tested only on Linux.
name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: tests-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    env:
      # The tests read the manual and their fixtures without naming an encoding.
      PYTHONUTF8: "1"
    steps:
      - name: Keep the line ends of stored files
        run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      # The Makefile expects .venv/bin, which Windows lacks.
      - run: python -m pip install --editable ".[test]"
      - name: Leave out the test that needs SIGKILL
        if: runner.os == 'Windows'
        run: echo "PYTEST_ADDOPTS=--deselect tests/simulate/test_cluster.py::test_losing_a_worker_midway_changes_nothing" >> "$GITHUB_ENV"
      # With CI set, a test fails if it lacks the data that may not be redistributed, or a browser on the PATH.
      # Here it is skipped, and -rs lists it.
      - run: CI= python -m pytest -n 2 --dist loadfile -m "not slow" -rs

  check:
    strategy:
      fail-fast: false
      matrix:
        target: [lint, test-slow, test-versions]
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      - run: CI= make ${{ matrix.target }}
