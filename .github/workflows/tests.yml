name: Tests

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  platforms:
    name: ${{ matrix.os }}, Python ${{ matrix.python }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
        python: ["3.11", "3.13"]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      # Without copulae, which holds pandas below 3, these runs get the newest of every dependency.
      - run: pip install -e ".[dask,excel,fast,parquet,plot,report,soa,test]"
      - run: pytest -n auto --dist worksteal

  lowest:
    name: The lowest declared versions
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install uv
      # copulae is left out here because it would lift NumPy to version 2.
      - run: uv pip install --system --resolution lowest-direct -e ".[dask,excel,fast,parquet,plot,report,soa,test]"
      - run: pytest -n auto --dist worksteal

  everything:
    name: Every extra, the linters and the site
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: .ci/run
      - uses: actions/upload-pages-artifact@v3
        with:
          path: build/site

  publish:
    name: Publish the site
    if: github.event_name == 'workflow_dispatch' && github.ref == 'refs/heads/main'
    needs: everything
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment: github-pages
    steps:
      - uses: actions/deploy-pages@v4
