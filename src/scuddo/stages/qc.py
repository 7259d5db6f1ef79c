"""Name the stored cells, drop the poor ones, and sort the rest by their content.

This stage reads counts and no contacts. Cells are ordered by a digest of their contacts, so
neither their names nor the order of the files can reach the embedding.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from scuddo._compute.parallel import single_threaded
from scuddo._genome.folds import choose_cuts
from scuddo._genome.maps import Array
from scuddo._messages.errors import InputError
from scuddo._settings import DEFAULT_LANDMARKS, EXACT_CELLS, USUAL_MIN_CONTACTS, Settings
from scuddo._system.limits import MAX_CELLS
from scuddo.inputs.joins.cell_list import Listed, listed_among
from scuddo.inputs.opening import Named
from scuddo.inputs.reading.knee import LOWEST_KNEE, find_knee, rank_curve
from scuddo.inputs.roster import Identified, Roster, identify
from scuddo.stages._screen import READ_BARCODE, are_whole_tables, screen
from scuddo.store.counts import Counts
from scuddo.store.imputations import plan_imputations, save_imputations
from scuddo.store.kept import save_kept
from scuddo.store.quality import COUNTS, Quality, save_quality
from scuddo.store.sketches import StoredSketches

FEWEST_CELLS = 3
# Failed barcodes under the knee get no row in the tables once they are this many.
_MANY_EMPTY = 1000


def landmark_count(cells: int, settings: Settings) -> int:
    """How many of `cells` are embedded exactly."""
    if settings.landmarks:
        return min(cells, settings.landmarks)
    return cells if settings.exact or cells <= EXACT_CELLS else DEFAULT_LANDMARKS


def qc(
    counted: Sequence[Path],
    roster: Roster,
    listed: Named | None,
    out: Path,
    settings: Settings,
    barcode_map: Named | None = None,
) -> Path:
    """Write `qc.npz`, `kept.npz` and `imputations.json`, from every `counts_*.npz`.

    Parameters
    ----------
    counted
        The `counts_*.npz` of all chunks.
    roster
        The cells that were known before reading.
    listed
        The file of `--cells`, if any.
    out
        The folder to write to.
    settings
        The settings of the QC stage.
    barcode_map
        The file of `--barcode-map`, which translates the ids in `listed`.
    """
    if not counted:
        raise InputError(f"{roster.listing.name}: holds no contacts. Check the path.")
    counts = Counts(counted)
    named = identify(roster, counts["numbers"], counts.barcodes)
    chosen = listed and listed_among(listed, roster.listing, named, settings, barcode_map)
    quality = _judge(counts, named, chosen, settings)
    hint = f" {READ_BARCODE}" if are_whole_tables(quality, roster).any() else ""
    # A reference gives a type even to a single cell.
    require_cells(quality, 1 if settings.reference else FEWEST_CELLS, "an embedding", hint)
    stored_rows = counts.row_of(quality.chunk[quality.order], quality.row[quality.order])
    sketches = StoredSketches(counts, np.searchsorted(counts.candidates, stored_rows))
    with single_threaded():
        quality = screen(quality, sketches, roster, settings)
    save_kept(out / "kept.npz", quality.kept_cells)
    save_imputations(out / "imputations.json", plan_imputations(counts, quality.kept_cells))
    return save_quality(out / "qc.npz", quality)


def require_cells(quality: Quality, needed: int, purpose: str, hint: str = "") -> None:
    """Raise `InputError` if QC left too few cells, with the options that would keep more."""
    kept, total = len(quality.order), len(quality.cells)
    if kept >= needed:
        return
    depth = quality.off_diagonal_contacts[quality.used_contacts > 0]
    problem = f"{kept} of {total} cells pass QC, but {purpose} needs {needed}."
    if len(depth) < needed:
        raise InputError(
            f"{problem} Only {len(depth)} have any contact within the chosen chromosomes. "
            f"Give more cells, or ask for fewer clusters.{hint}"
        )
    least, per_mb = quality.thresholds["min_contacts"], quality.thresholds["min_contacts_per_mb"]
    ways = []
    if per_mb and (depth >= least).sum() >= needed:
        ways.append(f"--min-contacts-per-mb 0 would keep {(depth >= least).sum()}")
    typical = min(np.median(depth), np.sort(depth)[-needed])
    if typical < least:
        also = " --min-contacts-per-mb 0" if per_mb else ""
        ways.append(
            f"--min-contacts {int(typical)}{also} would keep {(depth >= int(typical)).sum()}"
        )
    ways.append(f"--no-qc would keep {len(depth)}")
    advice = " For shallow cells, try --method refined." if per_mb else ""
    raise InputError(
        f"{problem} The median cell has {np.median(depth):,.0f} off-diagonal contacts: "
        f"{'; '.join(ways)}.{advice}"
    )


def _judge(counts: Counts, named: Identified, listed: Listed | None, settings: Settings) -> Quality:
    notes, chosen = counts.notes + named.notes, np.arange(len(named.ids))
    if listed:
        chosen, notes = chosen[listed.kept], notes + listed.notes
    present = _present(counts, notes)
    stored = counts.stored.take(np.flatnonzero(present).tolist())
    used, depth = (counts[name][named.rows[chosen]] for name in COUNTS[2:])
    knee = None if listed else find_knee(depth)
    at_knee = knee is not None and settings.min_contacts is None and not settings.no_qc
    least = (knee or USUAL_MIN_CONTACTS) if settings.min_contacts is None else settings.min_contacts
    least, least_per_mb = (0, 0.0) if settings.no_qc else (least, settings.min_contacts_per_mb)

    empty = (counts["numbers"][named.rows[chosen]] < 0) & (depth < min(knee or LOWEST_KNEE, least))
    empty &= empty.sum() > _MANY_EMPTY and not listed and not empty.all()
    barcodes = {"total": len(chosen), "empty": int(empty.sum()), "knee": knee, "called": at_knee}
    ranks = rank_curve(depth)
    chosen, depth, used = chosen[~empty], depth[~empty], used[~empty]
    if len(chosen) > MAX_CELLS:
        raise InputError(f"The input has over the limit of {MAX_CELLS:,} cells. Split it.")

    rows, candidates = named.rows[chosen], counts.candidates
    deep = np.flatnonzero((used > 0) & (depth >= least))
    at = np.searchsorted(candidates, rows[deep])
    per_mb, digests = np.zeros(len(rows)), np.zeros((len(rows), 2), np.uint64)
    per_mb[deep] = (counts["by_chromosome"][at][:, present] * 1e6 / stored.sizes).min(axis=1)
    digests[deep] = counts["digests"][at]
    reasons = np.select(
        [used == 0, depth < least, per_mb < least_per_mb],
        [
            "no contacts",
            f"under {'the knee at ' * at_knee}{least} off-diagonal contacts",
            f"a chromosome with under {least_per_mb:g} off-diagonal contacts per Mb",
        ],
        "",
    )
    order, landmarks, twins = _content_order(np.flatnonzero(reasons == ""), digests, settings)
    coarse = counts.stored.at(counts.files[0].meta["resolution"])
    layout = stored.at(coarse.resolution)
    totals: dict[str, Any] = {name: counts[name][rows] for name in COUNTS}
    return Quality(
        layout=layout,
        stored=stored,
        cells=[named.ids[n] for n in chosen.tolist()],
        reasons=reasons.tolist(),
        thresholds={"min_contacts": least, "min_contacts_per_mb": least_per_mb},
        landmarks=landmarks,
        skipped=counts.skipped,
        notes=notes,
        **totals,
        order=order,
        twins=twins,
        chunks=[file.meta["name"] for file in counts.files],
        chunk=counts.chunk[rows],
        row=counts.row[rows],
        entries=named.entries[chosen],
        libraries={str(entry): name for entry, name in named.libraries.items()},
        barcodes=barcodes,
        ranks=ranks,
        readings=[listed.reading] if listed else [],
        shape=_shape(counts, rows[order]),
        fold_cuts=choose_cuts(layout, counts.coverage[np.repeat(present, coarse.bins)]),
    )


def _present(counts: Counts, notes: list[str]) -> Array:
    """A mask of the chromosomes that have any contact. The others get a note."""
    names = counts.stored.names
    present: Array = counts["present"].reshape(-1, len(names)).max(axis=0)
    if not present.any():
        left_out = "; ".join(f"{n:,.0f} {why}" for why, n in counts.skipped.items())
        raise InputError(
            f"No cell has a contact within any of the chosen chromosomes ({', '.join(names)}). "
            + (f"Left out were: {left_out}. " if left_out else "")
            + "Check the input, --genome and --chromosomes."
        )
    if not present.all():
        notes.append(f"No cell has a contact on {', '.join(np.array(names)[~present])}: left out.")
    return present


def _content_order(kept: Array, digests: Array, settings: Settings) -> tuple[Array, int, Array]:
    """The fields `order`, `landmarks` and `twins` of `Quality`."""
    order = kept[np.lexsort(digests[kept].T)]
    landmarks = landmark_count(len(order), settings)
    if landmarks < len(order):
        order = np.random.default_rng(settings.seed).permutation(order)
    _, first, twin = np.unique(digests[order], axis=0, return_index=True, return_inverse=True)
    return order, landmarks, first[twin.ravel()]


def _shape(counts: Counts, kept: Array) -> dict[str, int]:
    """The measured size of the kept cells, in all and in the largest chunk."""
    sizes = [file.meta["bytes"] for file in counts.files]
    shape = {"chunks": len(sizes), "bytes": sum(sizes), "chunk_bytes": max(sizes)}
    per_cell = {name: counts[name][kept] for name in ("pixels", "stored_pixels")}
    for name, values in (per_cell | {"cells": np.ones(len(kept))}).items():
        by_chunk = np.bincount(counts.chunk[kept], values, minlength=1)
        shape |= {name: int(by_chunk.sum()), f"chunk_{name}": int(by_chunk.max())}
    return shape
