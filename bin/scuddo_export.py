#!/usr/bin/env python3
"""Write the run's settings, and its results as one AnnData file."""

import json

from scuddo._settings import parse_settings
from scuddo.cli.task import Files, Json, results_folder, run_task
from scuddo.outputs.params import write_params
from scuddo.stages.export import export


def main(settings: Json, files: Files = None) -> None:
    with results_folder() as out:
        write_params(out / "params.yaml", parse_settings(json.loads(settings)))
        export([*(files or []), out / "params.yaml"], out)


if __name__ == "__main__":
    run_task(main)
