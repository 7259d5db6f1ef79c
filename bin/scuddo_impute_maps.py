#!/usr/bin/env python3
"""Impute the cells' maps of one chromosome."""

from scuddo.cli.task import HERE, File, Files, Json, Number, run_task, settings_of, staged
from scuddo.stages._map_request import MapRequest, chosen_cells, map_request, require_disk
from scuddo.stages.impute_maps import impute_maps, requested_in
from scuddo.store.quality import load_quality


def main(settings: Json, threads: Number, qc: File, names: Json, contacts: Files = None) -> None:
    declared, quality = settings_of("impute_maps", settings, threads), load_quality(qc)
    request = map_request(quality.stored, declared)
    chosen = chosen_cells(quality, staged(names).get("imputed_cells"))
    own = request.take(requested_in(contacts or [], request))
    require_disk(own, len(chosen.places), HERE, MapRequest.work_bytes)
    impute_maps(contacts or [], quality.kept_cells, request, chosen, HERE, declared)


if __name__ == "__main__":
    run_task(main)
