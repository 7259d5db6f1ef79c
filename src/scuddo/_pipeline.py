"""The parameters that only the Nextflow pipeline has, declared as the settings are."""

import re
from typing import Any

from scuddo import _values as values
from scuddo._settings import RUN, Spec

PIPELINE = "Pipeline"


def _matching(pattern: str, example: str) -> values.Parser:
    def parse(value: Any) -> str:
        if not re.fullmatch(pattern, word := values.text(value)):
            raise ValueError(f"expected {example}.")
        return word

    return parse


def _parameter(parse: values.Parser, help: str) -> Spec:
    return Spec(PIPELINE, parse, help, ())


PARAMETERS: dict[str, Spec] = {
    "config": Spec(
        RUN, values.text, "YAML file of settings. Parameters override it.", (), is_path=True
    ),
    "container": _parameter(
        values.text, "Image in a registry, or .sif file. Default: the one built from containers/."
    ),
    "queue": _parameter(values.text, "Slurm partition, or AWS Batch job queue."),
    "max_memory": _parameter(
        _matching(r"\d+(\.\d+)?[. ]?[KMGT]B", "an amount such as 64.GB"),
        "Most memory of one task. Default: the machine's, or 128.GB on a cluster.",
    ),
    "max_time": _parameter(
        _matching(r"\d+[. ]?(s|m|min|h|d)", "a time such as 12.h"),
        "Most time of one task. Default: 24.h.",
    ),
    "simulate": _parameter(values.integer, "Simulate this many cells, in place of --input."),
    "ignore_params": _parameter(
        values.items, "Parameters to let pass, such as those of an institution's config."
    ),
    "help": _parameter(values.flag, "List the parameters."),
}
