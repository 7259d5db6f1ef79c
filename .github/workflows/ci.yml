name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    # .ci/run needs root on Debian 12, and starts containers and Slurm of its own.
    container:
      image: debian:bookworm
      options: --privileged --init
      volumes:
        - /var/lib/containers
    steps:
      - run: apt-get update -qq && apt-get install -qq --yes ca-certificates g++ git procps python3-dev python3-venv
      - uses: actions/checkout@v4
      # A fork has no real cells in ../shared, so the tests of those are skipped.
      - run: .ci/run
