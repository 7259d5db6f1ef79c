name: Build

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

jobs:
  wheel:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: astral-sh/setup-uv@v6
      - run: uv build
      - run: uv tool run --python 3.11 --from dist/*.whl scuddo demo --outdir "$RUNNER_TEMP/demo"
      - uses: actions/upload-artifact@v4
        with:
          name: dist
          path: dist/

  image:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - run: docker build -t localhost/scuddo:built -f containers/Dockerfile .
      - run: docker run --rm localhost/scuddo:built scuddo demo --outdir /tmp/demo

  site:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: astral-sh/setup-uv@v6
      - run: uv run --group docs sphinx-build --fail-on-warning docs site
      - uses: actions/upload-artifact@v4
        with:
          name: site
          path: site/
