"""Impute one chromosome of the landmarks, and write one file for each band."""

from pathlib import Path

from scuddo._maps import Layout
from scuddo._parallel import single_threaded
from scuddo._settings import Settings
from scuddo.embedding.interface import load_method
from scuddo.store.contacts import load_contacts
from scuddo.store.records import Stored, save


def impute(chromosome: Path, out: Path, settings: Settings) -> None:
    """Turn a `chrom_NN.npz` of QC into `band_WW.chrom_NN.npz`, for each band WW."""
    method = load_method(settings.method)
    stored = Stored(chromosome, "contacts")
    contacts, depth = load_contacts(stored), stored["depth"]
    genome = Layout.from_dict(stored.meta["genome"])
    number = genome.names.index(contacts.layout.names[0])
    with single_threaded():
        bands = method.impute(contacts.maps(0), genome.bins, settings)
    starts = method.band_starts(genome.bins, settings)
    notes = []
    if settings.method == "scuddo" and starts[-1] < (settings.diagonals or 0):
        notes.append(
            f"The maps have no diagonal past {starts[-1]}, so 'diagonals' was lowered from "
            f"{settings.diagonals} to that."
        )
    for band, features in enumerate(bands):
        meta = {
            "cells": contacts.cells,
            "chromosome": number,
            "band": band,
            "diagonal": starts[band],
            "notes": notes,
        }
        path = out / f"band_{band:02d}.chrom_{number:02d}.npz"
        save(path, "band", meta, {"features": features, "depth": depth})
