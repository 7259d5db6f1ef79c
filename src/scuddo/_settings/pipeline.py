"""The parameters that only the Nextflow pipeline has, declared as the settings are."""

import re
from typing import Any

from scuddo._settings import RUN, Spec, values

PIPELINE, INSTITUTION = "Pipeline", "Institutional config"
# As Nextflow reads a time, and writes one: 90.h, 21.days, 3d 18h or 12:00:00.
_TIME = r"(\d+(\.\d*)? ?(ms|s|sec|seconds?|m|min|minutes?|h|hours?|d|days?) ?)+|\d\d?:\d\d?:\d\d?"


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
    "queue": _parameter(values.text, "The scheduler's queue or partition, or AWS Batch job queue."),
    "max_cpus": Spec(PIPELINE, values.integer, "Most cores of one task.", (), low=1),
    "max_memory": _parameter(
        _matching(r"\d+(\.\d+)?[. ]?[KMGTP]B?", "an amount such as 64.GB"),
        "Most memory of one task. Default: the machine's, or 128.GB on a cluster.",
    ),
    "max_time": _parameter(
        _matching(_TIME, "a time such as 12.h"),
        "Most time of one task.",
    ),
    "simulate": _parameter(values.integer, "Simulate this many cells, in place of --input."),
    "ignore_params": _parameter(
        values.items, "Typed parameters that are meant for a config, and so draw no warning."
    ),
    "help": _parameter(values.flag, "List the parameters."),
    "custom_config_version": Spec(
        INSTITUTION, values.text, "Branch or commit of nf-core/configs.", (), default="master"
    ),
    "custom_config_base": Spec(
        INSTITUTION,
        values.text,
        "Address, or full path, of a copy of nf-core/configs.",
        (),
        default="https://raw.githubusercontent.com/nf-core/configs/master",
    ),
}
