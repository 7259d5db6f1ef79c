#!/usr/bin/env python3
"""Estimate the memory of each later stage's tasks."""

import json

from scuddo._settings import parse_settings
from scuddo.cli.task import HERE, Json, run_task
from scuddo.stages.budget import requests
from scuddo.store.atomic import write_json


def main(settings: Json, shape: Json) -> None:
    needs = requests(json.loads(shape), parse_settings(json.loads(settings)))
    write_json(HERE / "requests.json", needs)


if __name__ == "__main__":
    run_task(main)
