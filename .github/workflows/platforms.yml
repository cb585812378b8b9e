# Real Windows and macOS machines. This workflow has never run: docs/platforms.md says what has.
name: platforms
on: [push, pull_request, workflow_dispatch]

jobs:
  pip:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: pip install .
      - run: python tests/platforms/installed.py simulated
      - run: harnn train --data simulated --out run

  macos:
    runs-on: macos-latest
    steps:
      - uses: actions/checkout@v4
      - run: >-
          brew install ninja nlohmann-json eigen catch2 fast_float libmatio libsvm libzip protozero
          utf8proc uchardet
      - run: cmake -B build -G Ninja -DHARNN_TESTS=ON -DHARNN_EXAMPLES=OFF
      - run: cmake --build build
      - run: ctest --test-dir build --output-on-failure
