#!/usr/bin/env python3
"""Check the request for imputed maps, and size the tasks that make them."""

from scuddo.cli.task import HERE, File, Json, run_task, settings_of, staged
from scuddo.running.budget import impute_maps_request, write_maps_request
from scuddo.stages._map_request import chosen_cells, map_request, require_disk
from scuddo.stages.plan_maps import plan_maps
from scuddo.store.atomic import write_json
from scuddo.store.imputations import load_imputations
from scuddo.store.quality import load_quality


def main(settings: Json, imputations: File, qc: File, names: Json) -> None:
    quality = load_quality(qc)
    request = map_request(quality.stored, settings_of("impute_maps", settings))
    cells = len(chosen_cells(quality, staged(names).get("imputed_cells")).places)
    # A link leads to a work folder that all tasks share, which has to hold the files of all.
    if qc.is_symlink():
        require_disk(request, cells, qc.resolve().parent)
    tasks = [
        {
            "name": task.contacts.name,
            "files": task.contacts.files,
            "megabytes": impute_maps_request(task),
        }
        for task in plan_maps(load_imputations(imputations), request)
    ]
    megabytes = write_maps_request(request, cells)
    write_json(HERE / "maps.json", {"tasks": tasks, "write_megabytes": megabytes})


if __name__ == "__main__":
    run_task(main)
