"""Decide which tasks the pipeline needs for the imputed maps."""

from collections.abc import Sequence
from typing import NamedTuple

from scuddo.stages._map_request import MapRequest
from scuddo.store.imputations import Imputation, join_parts


class MapTask(NamedTuple):
    """`contacts` names the task's files, and `request` has only the chromosomes that they hold."""

    contacts: Imputation
    request: MapRequest


def plan_maps(imputations: Sequence[Imputation], request: MapRequest) -> list[MapTask]:
    """One task for each chromosome, or group of scaffolds, whose maps are requested.

    The fit needs all cells, so a chromosome that the embedding cuts into parts is joined again.

    Parameters
    ----------
    imputations
        The embedding's tasks of imputation, from QC.
    request
        The chromosomes and the pixels to impute.
    """
    tasks = []
    for whole in join_parts(imputations):
        numbers = [n for n, name in enumerate(request.layout.names) if name in whole.chromosomes]
        if numbers:
            tasks.append(MapTask(whole, request.take(numbers)))
    return tasks
