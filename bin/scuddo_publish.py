#!/usr/bin/env python3
"""Decide what changes in the output folder. The staged files' names are on standard input."""

import json
import sys

from scuddo.cli.task import HERE, run_task
from scuddo.stages.publish import publish


def main() -> None:
    names = json.load(sys.stdin)
    results = dict(zip(names["results"], sorted(HERE.glob("result_*")), strict=True))
    earlier = dict(zip(names["earlier"], sorted(HERE.glob("earlier_*")), strict=True))
    publish(results, earlier, names["present"], names["outdir"], HERE)


if __name__ == "__main__":
    run_task(main)
