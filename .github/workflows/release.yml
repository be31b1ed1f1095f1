# Builds the wheels and the npm package, tries them on each system, and keeps them as the run's
# artifact `packages`. It publishes nothing.
name: release
on:
  push:
    tags: ["v*"]
  workflow_dispatch:
permissions:
  contents: read
jobs:
  wheel:
    strategy:
      matrix:
        os: &systems [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2025]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: PyO3/maturin-action@v1
        with:
          args: --release --locked --strip --manifest-path absparse-cli/Cargo.toml --out dist
          manylinux: "2_28"
          rust-toolchain: stable
      - uses: actions/upload-artifact@v4
        with:
          name: wheel-${{ matrix.os }}
          path: dist

  npm:
    needs: wheel
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with:
          pattern: wheel-*
          merge-multiple: true
          path: dist
      - run: scripts/package-npm dist
      - run: scripts/check-packages dist
      - uses: actions/upload-artifact@v4
        with:
          name: packages
          path: dist

  try:
    needs: npm
    strategy:
      matrix:
        os: *systems
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - uses: actions/download-artifact@v4
        with:
          name: packages
          path: dist
      - run: python -m pip install --no-index --find-links dist absparse
      - run: (absparse check examples/address.php || true) | grep addressWHERE
      - run: npm install --no-save --offline ./dist/absparse-*.tgz
      - run: (node_modules/.bin/absparse check examples/address.php || true) | grep addressWHERE
