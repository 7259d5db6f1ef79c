"""Drop poor cells, put the rest in an order of their own, and deal them out to later tasks.

Writes `qc.npz`, the landmarks' maps as one `chrom_NN.npz` per chromosome, and any other cells as
`rest_NNNN.npz`. Cells are ordered by a digest of their contacts, so neither their names nor the
order of the files can reach the embedding.
"""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scuddo._errors import InputError
from scuddo._maps import Array, Layout
from scuddo._parallel import thread_map
from scuddo._settings import DEFAULT_LANDMARKS, EXACT_CELLS, Settings
from scuddo.store.contacts import ContactSource, save_contacts
from scuddo.store.quality import Quality, save_quality

FEWEST_CELLS = 3
# Cells times bins in one chunk to be placed, whose features then take about 600 MB.
_CHUNK_BINS = 6_000_000


def landmark_count(cells: int, settings: Settings) -> int:
    """How many of `cells` are embedded exactly."""
    if settings.landmarks:
        return min(cells, settings.landmarks)
    return cells if settings.exact or cells <= EXACT_CELLS else DEFAULT_LANDMARKS


def cells_per_chunk(layout: Layout) -> int:
    return min(2500, max(100, _CHUNK_BINS // sum(layout.bins)))


def qc(chunks: Sequence[Path], out: Path, settings: Settings) -> None:
    """Run QC on the ingested `chunks`."""
    source = ContactSource(chunks)
    quality = _judge(source, settings)
    require_cells(quality, FEWEST_CELLS, "an embedding")
    save_quality(out / "qc.npz", quality)
    used = [source.layout.names.index(name) for name in quality.layout.names]
    landmarks, rest = np.split(quality.order, [quality.landmarks])
    jobs = [(f"chrom_{n:02d}.npz", landmarks, [c]) for n, c in enumerate(used)]
    if len(rest):
        parts = np.array_split(rest, -(-len(rest) // cells_per_chunk(quality.layout)))
        jobs += [(f"rest_{n:04d}.npz", part, used) for n, part in enumerate(parts)]

    def write(job: tuple[str, Array, list[int]]) -> None:
        name, rows, chromosomes = job
        meta = {"genome": quality.layout.as_dict()}
        depth = quality.off_diagonal_contacts[rows]
        save_contacts(out / name, source.gather(rows, chromosomes), meta, depth=depth)

    list(thread_map(write, jobs, settings.workers))


def require_cells(quality: Quality, needed: int, purpose: str) -> None:
    """Stop if QC left too few cells, and say what each threshold costs."""
    kept, total = len(quality.order), len(quality.cells)
    if kept >= needed:
        return
    depth = quality.off_diagonal_contacts[quality.used_contacts > 0]
    found = f"{kept} of {total} cells pass QC, but {purpose} needs {needed}."
    if len(depth) < needed:
        raise InputError(
            f"{found} Only {len(depth)} have any contact within the chosen chromosomes. "
            "Give more cells, or ask for fewer clusters."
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
        f"{found} The median cell has {np.median(depth):,.0f} off-diagonal contacts: "
        f"{'; '.join(ways)}.{advice}"
    )


def _judge(source: ContactSource, settings: Settings) -> Quality:
    off_diagonal = source["off_diagonal"]
    contacts = off_diagonal + source["on_diagonal"]
    present = contacts.any(axis=0)
    notes = list(dict.fromkeys(note for file in source.files for note in file.meta["notes"]))
    if not present.any():
        raise InputError(
            "No cell has a contact within any of the chosen chromosomes "
            f"({', '.join(source.layout.names)}). Check the input and --chromosomes."
        )
    if not present.all():
        absent = ", ".join(np.array(source.layout.names)[~present])
        notes.append(f"No cell has a contact on {absent}: left out.")
    layout = source.layout.take(np.flatnonzero(present).tolist())
    depth = off_diagonal.sum(axis=1)
    per_mb = (off_diagonal[:, present] * 1e6 / layout.sizes).min(axis=1)

    least, least_per_mb = settings.min_contacts, settings.min_contacts_per_mb
    if settings.no_qc:
        least, least_per_mb = 0, 0.0
    reasons = np.select(
        [~contacts.any(axis=1), depth < least, per_mb < least_per_mb],
        [
            "no contacts",
            f"under {least} off-diagonal contacts",
            f"a chromosome with under {least_per_mb:g} off-diagonal contacts per Mb",
        ],
        "",
    )
    digests = source["digests"]
    kept = np.flatnonzero(reasons == "")
    order = kept[np.lexsort(digests[kept].T)]
    landmarks = landmark_count(len(order), settings)
    if landmarks < len(order):
        order = np.random.default_rng(settings.seed).permutation(order)
    _, first, twin = np.unique(digests[order], axis=0, return_index=True, return_inverse=True)
    if len(first) < len(order):
        notes.append(
            f"{len(order) - len(first)} cells have exactly the contacts of another cell. "
            "Check that no file is listed twice."
        )
    skipped: Counter[str] = Counter()
    for file in source.files:
        skipped.update(file.meta["skipped"])
    return Quality(
        layout=layout,
        cells=source.cells,
        reasons=reasons.tolist(),
        thresholds={"min_contacts": least, "min_contacts_per_mb": least_per_mb},
        landmarks=landmarks,
        skipped=dict(skipped),
        notes=notes,
        all_contacts=source["all_contacts"],
        cis_contacts=source["cis_contacts"],
        used_contacts=contacts.sum(axis=1),
        off_diagonal_contacts=depth,
        order=order,
        twins=first[twin.ravel()],
    )
