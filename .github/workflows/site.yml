# NOT YET RUN: this workflow has never run on GitHub.
# It builds the manual and keeps it as a download. It publishes nothing.
name: Site

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      - run: make site
      - name: Run the manual's examples
        run: make test ARGS="tests/test_manual.py"
      - uses: actions/upload-artifact@v4
        with:
          name: site
          path: site/
          if-no-files-found: error
