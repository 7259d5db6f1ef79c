"""Finds the contacts of a finished run, and makes sure that they are the ones that it used."""

import json
import shutil
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from scuddo._genome.maps import Array, Layout
from scuddo._messages.errors import InputError
from scuddo._messages.progress import log
from scuddo._messages.wording import counted, some
from scuddo._settings import ANNOTATING, IMPUTED, SPECS, Settings, stage_settings
from scuddo.biology.study import Study
from scuddo.inputs.config import configure
from scuddo.inputs.opening import is_remote
from scuddo.outputs.formats.tsv import read_table
from scuddo.outputs.ownership import WORK
from scuddo.store.clustering import CLUSTERING, unpack_clustering
from scuddo.store.clusters import load_clusters
from scuddo.store.contacts import Chunk
from scuddo.store.quality import COUNTS, Quality, load_quality, save_quality
from scuddo.store.result_contacts import FILES, FOLDER, contacts_digest, digest_text

# The settings that have no part in which contacts are read, or in which cells are kept.
_NOT_FOR_READING = (
    *("metadata", "id_column", "label_column", "batch_column", "group_column", "covariates", "k"),
    *ANNOTATING,
    *stage_settings("describe"),
    *(name for name, spec in SPECS.items() if spec.group == IMPUTED),
)


class RunContacts(NamedTuple):
    """The chunks of a run, and its QC, which says where in them each kept cell is."""

    files: list[Path]
    quality: Quality

    def kept(self) -> Iterator[tuple[Chunk, Array, Array]]:
        """Each chunk, with its kept cells' positions in QC's order, and their rows in it."""
        return ((chunk, *self.quality.in_chunk(chunk)) for chunk in map(Chunk, self.files))


def find_contacts(
    results: Path, scratch: Path, copy: str | None = None, threads: int | None = None
) -> RunContacts:
    """The contacts that the run in the folder `results` used.

    They come from its `contacts/`. Results without that folder have them from their work files, if
    those still hold them, and else from reading the input again.

    Parameters
    ----------
    scratch
        An empty folder, which must last for as long as the files are used.
    copy
        A copy of the run's input, to read in place of all of these.
    threads
        The cores to read with.
    """
    if (results / CLUSTERING).exists():
        unpack_clustering(results, scratch)
    if not copy and (files := sorted((results / FOLDER).glob(FILES))):
        contacts = _from_results(files, scratch)
        if contacts is None or _difference(contacts, results, scratch):
            raise InputError(
                f"{results / FOLDER}: is incomplete, or holds the contacts of another run. "
                "Restore it, or give --input a copy of the run's input."
            )
        return contacts
    if not copy:
        with suppress(OSError, InputError, ValueError):
            work = results / WORK
            contacts = RunContacts(
                sorted(work.glob("ingest/contacts_*.npz")), load_quality(work / "qc/qc.npz")
            )
            if not _difference(contacts, results, scratch):
                return contacts
    settings = _reading_settings(results, scratch, copy, threads)
    contacts = _read_again(settings)
    if difference := _difference(contacts, results, scratch):
        raise InputError(
            f"{settings.input}: is not what the run in {results} read, as {difference}. Give "
            "--input a copy of that run's input, or run again."
        )
    return contacts


def _from_results(files: list[Path], records: Path) -> RunContacts | None:
    """The run's QC, pointed at these files. None if they do not have every kept cell."""
    if not (records / "qc.npz").exists():
        return None
    quality, chunks = load_quality(records / "qc.npz"), [Chunk(path) for path in files]
    stored_at = {
        cell: (number, row)
        for number, chunk in enumerate(chunks)
        for row, cell in enumerate(chunk.stored.meta.get("cell_ids", ()))
    }
    if stored_at.keys() != set(quality.kept):
        return None
    chunk, row = np.array([stored_at.get(cell, (0, 0)) for cell in quality.cells], np.int32).T
    names = [stored.name for stored in chunks]
    return RunContacts(files, replace(quality, chunks=names, chunk=chunk, row=row))


def _reading_settings(
    results: Path, scratch: Path, copy: str | None, threads: int | None
) -> Settings:
    given = {"input": copy, "outdir": scratch / "read", "threads": threads}
    settings = configure({"config": results / "params.yaml", **given})
    if not settings.input:
        raise InputError(f"{results}: has no {FOLDER}/, and its maps came from memory. Run again.")
    if is_remote(settings.input):
        raise InputError(
            f"{results}: has no {FOLDER}/, and its input is not on this machine. Download "
            f"{settings.input}, and give --input the copy."
        )
    defaults: dict[str, Any] = {name: SPECS[name].default for name in _NOT_FOR_READING}
    # A barcode map translates the ids of the metadata too, but only the list of cells is read now.
    return replace(settings, barcode_map=settings.cells and settings.barcode_map, **defaults)


def _read_again(settings: Settings) -> RunContacts:
    from scuddo.running.reading import read_files

    log.info("Reading the input again, as the results do not hold the contacts")
    try:
        with read_files(settings) as cells:
            shutil.rmtree(cells.counted.folder)
            return RunContacts(cells.contacts.files(), cells.quality)
    except InputError as error:
        advice = "The results hold no contacts. If the run's input has moved, give --input a copy."
        raise InputError(*error.problems, advice) from None


def _difference(contacts: RunContacts, results: Path, records: Path) -> str | None:
    """How the contacts differ from those that the run used, or None if they do not.

    `records` has the members of the run's `clustering.zip`, which release 0.2 did not write.
    """
    quality, table = contacts.quality, read_table(results / "cells.tsv")
    rows = [row for row, passed in enumerate(table["qc_pass"]) if passed == "True"]
    kept = {table["cell"][row]: [float(table[name][row]) for name in COUNTS] for row in rows}
    if others := sorted(kept.keys() ^ set(quality.kept)):
        return f"only one of the two keeps {counted(len(others), 'cell')} ({some(others, 3)})"
    counts = np.column_stack([getattr(quality, name)[quality.order] for name in COUNTS])
    # The table has seven digits of a count that is not whole.
    tolerance = np.where(counts % 1 == 0, 0, 1e-6 * counts)
    is_changed = (np.abs(counts - [kept[cell] for cell in quality.kept]) > tolerance).any(axis=1)
    if changed := np.array(quality.kept)[is_changed].tolist():
        cells = f"{counted(len(changed), 'cell')} ({some(changed, 3)})"
        return f"the number of contacts differs in {cells}"
    if sum(len(places) for _, places, _ in contacts.kept()) != len(kept):
        return "some cells' contacts are missing"
    if not (records / "clusters.npz").exists():
        return None
    is_same = load_clusters(records / "clusters.npz").cells == quality.kept
    if digest := json.loads((results / "metrics.json").read_bytes()).get("contacts_digest"):
        digests = [contacts_digest(chunk, rows, places) for chunk, places, rows in contacts.kept()]
        is_same = is_same and digest_text(np.sum(digests, axis=0)) == digest
    else:
        is_same = is_same and _adds_up_to_pooled_maps(contacts, results, records)
    return None if is_same else "some contacts lie elsewhere"


def _adds_up_to_pooled_maps(contacts: RunContacts, results: Path, records: Path) -> bool:
    """The check for release 0.3, which kept no digest, but has every contact in its `.mcool` files.

    Each pixel gets an arbitrary weight, and a group's weighted sum must be that of its map.
    """
    import cooler

    study = Study([*records.iterdir(), save_quality(records / "read/qc.npz", contacts.quality)])
    layout, member = contacts.quality.stored, study.main.member
    sums = np.zeros(len(study.main) + 1)
    for chunk, places, rows in contacts.kept():
        for block in chunk.blocks(rows):
            for section in (0, 1):
                lengths, pixels = chunk.genome_wide(rows[block], section, layout)
                weighted = _weighted(layout, pixels["bin1"], pixels["bin2"], pixels["count"])
                sums += np.bincount(
                    np.repeat(member[places[block]] + 1, lengths), weighted, len(sums)
                )
    for stem, expected in zip(study.main.stems, sums[1:], strict=True):
        if (path := results / f"pooled/{stem}.mcool").exists():
            table = cooler.Cooler(f"{path}::resolutions/{layout.resolution}").pixels()
            parts = (table[start : start + 2**22] for start in range(0, len(table), 2**22))
            total = sum(
                _weighted(layout, *(part[c].to_numpy() for c in part)).sum() for part in parts
            )
            # Sums of counts that are not whole were rounded when they were stored.
            is_whole = table.dtypes["count"].kind in "iu"
            if not np.isclose(total, expected, rtol=1e-11 if is_whole else 1e-6, atol=0):
                return False
    return True


def _weighted(layout: Layout, bin1: Array, bin2: Array, counts: Array) -> Array:
    first, second = np.random.default_rng(0).random((2, sum(layout.bins)))
    weighted: Array = first[bin1] * second[bin2] * counts
    return weighted
