#!/usr/bin/env python3
"""Check the pipeline's parameters."""

import json

from scuddo.cli.task import ABSENT, HERE, File, Json, run_task
from scuddo.stages.preflight import preflight


def main(request: Json, config: File = ABSENT) -> None:
    preflight(json.loads(request), config, HERE)


if __name__ == "__main__":
    run_task(main)
