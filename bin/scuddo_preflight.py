#!/usr/bin/env python3
"""Check the parameters, and list the input. Standard input has what Nextflow knows of it."""

import json
import sys

from scuddo.cli.task import ABSENT, HERE, File, Json, run_task
from scuddo.stages.preflight import preflight


def main(request: Json, task: Json, config: File = ABSENT, file: File = ABSENT) -> None:
    """TASK has this task's directives. FILE is the input, if that is one file."""
    asked = json.loads(request) | json.loads(task) | {"input": json.load(sys.stdin)}
    preflight(asked, config, file, HERE)


if __name__ == "__main__":
    run_task(main)
