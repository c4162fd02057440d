name: Checks

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 4 * * 1" # dependencies move when we don't
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

env:
  # On Linux, the default build of torch brings gigabytes of CUDA. pip prefers this index's "+cpu" builds.
  PIP_EXTRA_INDEX_URL: https://download.pytorch.org/whl/cpu

jobs:
  tox:
    name: ${{ matrix.env }} (${{ matrix.python }}, ${{ matrix.os || 'ubuntu-latest' }})
    runs-on: ${{ matrix.os || 'ubuntu-latest' }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - { env: lint, python: "3.11" }
          - { env: docs, python: "3.11", system: true }
          - { env: test, python: "3.12", system: true }
          - { env: test, python: "3.14", system: true }
          - { env: test, python: "3.12", system: true, os: ubuntu-24.04-arm }
          - { env: test, python: "3.12", os: macos-latest }
          - { env: test, python: "3.12", os: windows-latest }
          - { env: boundscheck, python: "3.11", system: true }
          - { env: lowest, python: "3.11", system: true }
          - { env: newest, python: "3.13", system: true }
          - { env: benchmarl, python: "3.11" }
          - { env: rllib, python: "3.11" }
          - { env: soak, python: "3.11" }
          - { env: package, python: "3.11" }
          - { env: package, python: "3.12" }
          - { env: package, python: "3.13" }
          - { env: package, python: "3.14" }
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # pip clones it in the package check
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Install LaTeX and an X server
        if: matrix.system
        run: |
          sudo apt-get update
          sudo apt-get install --yes --no-install-recommends \
            texlive-latex-extra pdf2svg xvfb xauth xdotool libgl1 libgl1-mesa-dri libglx-mesa0
      - run: pip install tox
      - run: tox -e ${{ matrix.env }}
        env:
          # With CI set, a skipped test fails. Only these two leave the learning frameworks out on purpose.
          CI: ${{ !contains(fromJSON('["test", "boundscheck"]'), matrix.env) && 'true' || '' }}
