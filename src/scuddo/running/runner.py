"""All stages on one machine, wired as the pipeline wires them.

Each stage is imported when it runs, so that a refusal or a resumed run pays for no more.
"""

import json
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from scuddo._errors import InputError
from scuddo._parallel import thread_map
from scuddo._progress import log, track
from scuddo._settings import Settings
from scuddo._values import format_base_pairs
from scuddo.outputs.params import write_params
from scuddo.outputs.results import RESULTS
from scuddo.running.locate import prepare
from scuddo.running.memory import affordable_threads
from scuddo.running.workspace import WORK, Finished, Workspace, open_workspace, stamp
from scuddo.stages.qc import qc, require_cells
from scuddo.store.manifest import load_manifest, save_manifest
from scuddo.store.quality import load_quality

_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Ingested:
    """A workspace that holds the cells' contacts and their manifest."""

    space: Workspace
    contacts: Finished
    manifest: Path


def run(settings: Settings) -> dict[str, Any]:
    """Run from files to results in `settings.outdir`. Returns the content of `metrics.json`."""
    with ingested(settings) as cells:
        return analyse(cells)


def run_arrays(
    maps: Mapping[str, Any],
    cells: Sequence[Any] | None,
    columns: Mapping[str, Sequence[Any] | None],
    settings: Settings,
) -> dict[str, Any]:
    """As `run`, from maps in memory."""
    from scuddo.inputs.arrays import describe, ingest_arrays

    layout, manifest = describe(maps, cells, columns, settings)
    threads = affordable_threads(len(manifest.cells), layout, settings)
    with open_workspace(replace(settings, threads=threads)) as space:
        contacts = space.stage(
            "ingest", "arrays", lambda out, _: ingest_arrays(maps, layout, manifest.cells, out)
        )
        saved = save_manifest(space.fresh("manifest") / "manifest.json", manifest)
        return analyse(Ingested(space, contacts, saved))


@contextmanager
def ingested(settings: Settings, *, labelled: bool = False) -> Iterator[Ingested]:
    """Make every cheap check, before the output folder is touched, and then read the cells."""
    from scuddo.stages.ingest import ingest_all

    with tempfile.TemporaryDirectory(prefix="scuddo-") as checks:
        prepared = prepare(settings, Path(checks))
        _protect(prepared.files, Path(settings.outdir).expanduser())
        if labelled and not load_manifest(prepared.manifest).label_column:
            raise InputError("There are no labels to score. Give --metadata and --label-column.")
        layout = prepared.layout
        threads = affordable_threads(prepared.cells, layout, settings)
        if threads < settings.workers:
            log.info("Using %d threads, as more would not fit in memory", threads)
        log.info(
            "%s cells, %d chromosomes at %s, method %s",
            f"{prepared.cells:,}",
            len(layout.names),
            format_base_pairs(layout.resolution),
            settings.method,
        )
        inputs = [
            [chunk.plan.read_text("utf-8"), [stamp(path) for path in chunk.files]]
            for chunk in prepared.chunks
        ]
        with open_workspace(replace(settings, threads=threads)) as space:
            contacts = space.stage(
                "ingest", inputs, lambda out, _: ingest_all(prepared.chunks, out, threads)
            )
            yield Ingested(space, contacts, prepared.manifest)


def _protect(inputs: Sequence[Path], outdir: Path) -> None:
    results = {
        path.resolve() for pattern in (*RESULTS, f"{WORK}/**/*") for path in outdir.glob(pattern)
    }
    if results and (clashes := [path for path in inputs if path.resolve() in results]):
        raise InputError(
            f"{clashes[0]} is an input, and the results would replace it. Choose another --outdir."
        )


def spread(
    work: Callable[[_Item], object], items: Sequence[_Item], threads: int, what: str
) -> None:
    """Do `work` on every item, showing progress."""
    for _ in track(thread_map(work, items, threads), len(items), what):
        pass


def by_band(imputed: Finished) -> list[list[Path]]:
    """The imputed files, as one list of chromosomes for each band."""
    bands: dict[int, list[tuple[int, Path]]] = {}
    for path in imputed.files():
        band, chromosome = (int(part.partition("_")[2]) for part in path.stem.split("."))
        bands.setdefault(band, []).append((chromosome, path))
    return [[path for _, path in sorted(bands[band])] for band in sorted(bands)]


def embed_landmarks(cells: Ingested) -> tuple[Finished, Finished, Finished]:
    """The QC, impute and embed stages."""
    space, contacts = cells.space, cells.contacts
    checked = space.stage("qc", contacts.key, lambda out, own: qc(contacts.files(), out, own))
    quality = load_quality(checked.folder / "qc.npz")
    if space.settings.k:
        require_cells(quality, max(space.settings.k), f"k = {max(space.settings.k)}")
    kept = len(quality.order)
    log.info("QC kept %s of %s cells", f"{kept:,}", f"{len(quality.cells):,}")
    if quality.landmarks < kept:
        log.info(
            "Embedding %s landmarks exactly and placing the other %s cells against them",
            f"{quality.landmarks:,}",
            f"{kept - quality.landmarks:,}",
        )

    def impute_all(out: Path, own: Settings) -> None:
        from scuddo.stages.impute import impute

        spread(
            lambda path: impute(path, out, own), checked.files("chrom_*"), own.workers, "Imputing"
        )

    imputed = space.stage("impute", checked.key, impute_all)

    def embed_all(out: Path, own: Settings) -> None:
        from scuddo.stages.embed import embed

        def embed_band(parts: list[Path]) -> None:
            embed(parts, out, own, model=quality.landmarks < kept)

        spread(embed_band, by_band(imputed), own.workers, "Embedding diagonals")

    return checked, imputed, space.stage("embed", imputed.key, embed_all)


def analyse(cells: Ingested) -> dict[str, Any]:
    """Every stage from QC on."""
    space = cells.space
    checked, _, embedded = embed_landmarks(cells)

    def place_all(out: Path, own: Settings) -> None:
        from scuddo.stages.place import place

        if chunks := checked.files("rest_*"):
            for chunk in track(chunks, len(chunks), "Placing chunks of cells"):
                place(chunk, embedded.files("model_*"), out, own)

    placed = space.stage("place", embedded.key, place_all)

    def fuse_all(out: Path, own: Settings) -> None:
        from scuddo.stages.fuse import fuse

        fuse(embedded.files("embedded_*"), placed.files(), out, own)

    fused = space.stage("fuse", placed.key, fuse_all)

    def cluster_all(out: Path, own: Settings) -> None:
        from scuddo.stages.cluster import cluster

        log.info("Clustering")
        cluster(fused.folder / "fused.npz", checked.folder / "qc.npz", cells.manifest, out, own)

    clustered = space.stage("cluster", [fused.key, cells.manifest.read_text("utf-8")], cluster_all)
    params = Finished(space.fresh("params"), "")
    write_params(params.folder / "params.yaml", space.settings)
    from scuddo.running.deliver import deliver

    space.publish([clustered, params, *deliver(space, cells.contacts, checked, clustered, params)])
    metrics: dict[str, Any] = json.loads((clustered.folder / "metrics.json").read_bytes())
    for warning in metrics["warnings"]:
        log.warning("%s", warning)
    return metrics
