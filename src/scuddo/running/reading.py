"""The stages of a local run from files or arrays to checked cells: ingest, count, qc, manifest."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from scuddo._compute.parallel import thread_map
from scuddo._genome.maps import Layout
from scuddo._messages.errors import InputError
from scuddo._messages.progress import log, track
from scuddo._settings import ANNOTATION_FILES, Settings
from scuddo._settings.values import format_base_pairs
from scuddo.inputs.finding import user_tables
from scuddo.inputs.listing import Entry, Listing
from scuddo.inputs.opening import Named
from scuddo.inputs.roster import Roster, save_roster
from scuddo.running.locate import Prepared, prepare
from scuddo.running.memory import affordable_threads
from scuddo.running.workspace import Finished, Workspace, open_workspace, stamp, work_folder
from scuddo.stages.ingest import ingest
from scuddo.stages.manifest import manifest
from scuddo.stages.plan import check_k, with_analysis_settings
from scuddo.stages.qc import qc, require_cells
from scuddo.store.imputations import load_imputations
from scuddo.store.manifest import Manifest, load_manifest, save_manifest
from scuddo.store.quality import Quality, load_quality

if TYPE_CHECKING:
    from scuddo.store.annotation import Annotation

_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Checked:
    """A workspace that holds the cells' contacts, their QC and their manifest.

    `counted` has the contacts by chromosome. `tables` are the user's other files, by setting, and
    `annotation` is what some of them hold.
    """

    space: Workspace
    contacts: Finished
    counted: Finished
    checked: Finished
    quality: Quality
    manifest: Path
    tables: Mapping[str, Named]
    annotation: "Annotation | None"

    @property
    def qc(self) -> Path:
        return self.checked.folder / "qc.npz"

    @property
    def kept(self) -> Path:
        return self.checked.folder / "kept.npz"

    @property
    def imputations(self) -> list[list[Path]]:
        """The files of each task of imputation."""
        tasks = load_imputations(self.checked.folder / "imputations.json")
        return [[self.counted.folder / name for name in task.files] for task in tasks]


def spread(
    work: Callable[[_Item], object], items: Sequence[_Item], threads: int, what: str
) -> None:
    """Do `work` on every item, showing progress."""
    for _ in track(thread_map(work, items, threads), len(items), what):
        pass


def fan_out(
    work: Callable[[_Item, Settings], object], items: Sequence[_Item], settings: Settings, what: str
) -> None:
    """Call `work(item, settings)` on every item, with the threads shared out among them."""
    together = max(min(settings.workers, len(items)), 1)
    shared = settings.with_threads(settings.workers // together)
    spread(lambda item: work(item, shared), items, together, what)


def per_chunk(
    work: Callable[[Path, Settings], object], contacts: Finished, settings: Settings, what: str
) -> None:
    fan_out(work, contacts.files(), settings, what)


@contextmanager
def read_files(settings: Settings, *, labelled: bool = False) -> Iterator[Checked]:
    """Make every cheap check, before the output folder is touched, and then read the cells."""
    prepared = prepare(settings)
    layout = prepared.plans[0][0].reference.layout
    _protect(prepared.files, settings)
    annotation = _annotation(prepared.tables, layout, settings)
    if settings.imputed_maps:
        from scuddo.stages._map_request import map_request, require_disk

        # How many cells pass QC is not known yet.
        require_disk(map_request(layout, settings), 1, work_folder(settings))
    if early := prepared.planned.manifest:
        _require_labels(early, labelled)
        if not settings.cells:
            affordable_threads({"cells": len(early.cells)}, layout, settings)
    log.info(
        "%d chromosomes, stored at %s, method %s at %s",
        len(layout.names),
        format_base_pairs(layout.resolution),
        settings.method,
        "every scale" if settings.multiscale else format_base_pairs(settings.bin_size),
    )
    with open_workspace(settings) as space:
        yield replace(_read(space, prepared, labelled), annotation=annotation)


def _read(space: Workspace, prepared: Prepared, labelled: bool) -> Checked:
    roster = prepared.planned.roster
    inputs = [[repr(plan), [stamp(path) for path in files]] for plan, files in prepared.plans]
    contacts = space.stage(
        "ingest", inputs, lambda out, declared: ingest(prepared.plans, out, declared.workers)
    )
    folder, declared = space.fresh("manifest"), space.settings.for_stage("manifest")
    saved = save_roster(folder / "roster.json", roster)
    counted, checked, quality = _check(space, contacts, roster, prepared.tables)
    metadata, barcode_map = map(prepared.tables.get, ("metadata", "barcode_map"))
    joined = manifest(
        prepared.listing, saved, checked.folder / "qc.npz", metadata, folder, declared, barcode_map
    )
    _require_labels(load_manifest(joined), labelled)
    return Checked(space, contacts, counted, checked, quality, joined, prepared.tables, None)


@contextmanager
def read_arrays(
    maps: Mapping[str, Any],
    cells: Sequence[Any] | None,
    columns: Mapping[str, Sequence[Any] | None],
    settings: Settings,
) -> Iterator[Checked]:
    """As `read_files`, from maps in memory."""
    from scuddo.inputs.arrays import describe, ingest_arrays

    tables = user_tables(settings)
    layout, described = describe(maps, cells, columns, settings)
    described = with_analysis_settings(described, settings)
    affordable_threads({"cells": len(described.cells)}, layout, settings)
    annotation = _annotation(tables, layout, settings)
    listing = Listing("maps", "memory", ["maps"], [Entry(0)])
    roster = Roster(listing, [(cell, 0) for cell in described.cells], [], None, [])
    with open_workspace(settings) as space:
        contacts = space.stage(
            "ingest", "arrays", lambda out, _: ingest_arrays(maps, layout, described.cells, out)
        )
        counted, checked, quality = _check(space, contacts, roster, {})
        saved = save_manifest(space.fresh("manifest") / "manifest.json", described)
        yield Checked(space, contacts, counted, checked, quality, saved, tables, annotation)


def _check(
    space: Workspace, contacts: Finished, roster: Roster, tables: Mapping[str, Named]
) -> tuple[Finished, Finished, Quality]:
    """The count and QC stages. From here on the run has only the threads that fit in memory."""

    def count_all(out: Path, declared: Settings) -> None:
        from scuddo.stages.count import count

        per_chunk(lambda path, own: count(path, out, own), contacts, declared, "Counting")

    counted = space.stage("count", contacts.key, count_all)
    listed = tables.get("cells")
    barcode_map = listed and tables.get("barcode_map")
    inputs = [counted.key, repr(roster), *(stamp(f.path) for f in (listed, barcode_map) if f)]
    checked = space.stage(
        "qc",
        inputs,
        lambda out, declared: qc(
            counted.files("counts_*"), roster, listed, out, declared, barcode_map
        ),
    )
    quality, settings = load_quality(checked.folder / "qc.npz"), space.settings
    if settings.k:
        check_k(settings.k, len(quality.cells))
        require_cells(quality, max(settings.k), f"k = {max(settings.k)}")
    if quality.barcodes["called"]:
        knee, total = quality.barcodes["knee"], quality.barcodes["total"]
        log.info(
            "The knee of %s barcodes is at %s off-diagonal contacts", f"{total:,}", f"{knee:,}"
        )
    log.info("QC kept %s of %s cells", f"{len(quality.order):,}", f"{len(quality.cells):,}")
    threads = affordable_threads(quality.shape, quality.stored, settings)
    if threads < settings.workers:
        log.info("Using %d threads, as more would not fit in memory", threads)
    space.settings = settings.with_threads(threads)
    return counted, checked, quality


def _annotation(
    tables: Mapping[str, Named], layout: Layout, settings: Settings
) -> "Annotation | None":
    if not tables.keys() & ANNOTATION_FILES.keys():
        return None
    from scuddo.stages.annotate import annotate

    return annotate(tables, layout, settings.for_stage("plan"))


def _require_labels(manifest: Manifest, labelled: bool) -> None:
    if labelled and not manifest.label_column:
        raise InputError("There are no labels to score. Give --metadata and --label-column.")


def _protect(inputs: Sequence[Path], settings: Settings) -> None:
    from scuddo.analyses import result_patterns

    outdir = Path(settings.outdir).expanduser()
    ours = [
        *(path for pattern in result_patterns() for path in outdir.glob(pattern)),
        *work_folder(settings).rglob("*"),
    ]
    results = {path.resolve() for path in ours}
    if results and (clashes := [path for path in inputs if path.resolve() in results]):
        raise InputError(
            f"{clashes[0]} is an input, and the results would replace it. Choose another --outdir."
        )
