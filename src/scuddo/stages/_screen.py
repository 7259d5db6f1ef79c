"""Screen the kept cells for barcodes that are not one cell, and tell the user what to do."""

from dataclasses import replace

import numpy as np

from scuddo._genome.maps import Array
from scuddo._messages.errors import InputError
from scuddo._messages.wording import counted, some
from scuddo._settings import Settings
from scuddo.inputs.file_names import extension
from scuddo.inputs.roster import Roster
from scuddo.inputs.versions import EVERY_VERSION, version_offers
from scuddo.screening.ambient import MARKED, ambient_scores, measure_dispersion
from scuddo.screening.duplicates import find_duplicates
from scuddo.store.quality import Quality
from scuddo.store.sketches import StoredSketches

# The run stops if this share of the cells have a second version. Fewer get a warning.
_MANY_DUPLICATES = 0.1
# A barcode is far deeper than the rest at this many times the median.
_FAR_DEEPER = 20
# So few files may be a study's libraries, where they would be too few to be its cells.
_FEW_FILES = 24
_BINNED = ("cool", "mcool", "scool", "hic", "npz")

READ_BARCODE = (
    "If a file is a library with its barcodes in the read names, give --columns with read_barcode "
    "for that column, as in --columns read_barcode,chrom1,pos1,chrom2,pos2."
)


def screen(
    quality: Quality, sketches: StoredSketches, roster: Roster, settings: Settings
) -> Quality:
    """Add the ambient scores and the warnings. Raise `InputError` if the cells come twice."""
    depth, kept = quality.off_diagonal_contacts[quality.order], np.array(quality.kept)
    warnings = _duplicates(quality, sketches, roster, settings)
    dispersion = measure_dispersion(sketches)
    scores = ambient_scores(dispersion)[quality.twins]
    is_ambient, is_deep = scores > MARKED, depth > _FAR_DEEPER * max(np.median(depth), 1)
    is_file, notes = are_whole_tables(quality, roster)[quality.order], []
    if is_deep.any():
        deepest = kept[np.argsort(-depth, kind="stable")[: is_deep.sum()]].tolist()
        notes.append(
            f"{counted(len(deepest), 'barcode')} had over {_FAR_DEEPER} times the median depth, "
            f"as a clump of nuclei would: {some(deepest, 5)}. None dominates a test, a "
            "compartment or a boundary, but the pseudobulk maps are plain sums. To leave them "
            "out, list the others in --cells."
        )
    looks_like_many = is_file & (is_ambient & (depth > 2 * np.median(depth)) | is_deep)
    if is_file.all() and len(kept) <= _FEW_FILES and np.median(dispersion.pairs) > 1000:
        looks_like_many |= not dispersion.shows_folds
    if looks_like_many.any():
        notes.append(
            f"{counted(int(looks_like_many.sum()), 'file')} that gave one cell may hold many: "
            f"{some(sorted(kept[looks_like_many].tolist()), 5)}. {READ_BARCODE}"
        )
    return replace(
        quality,
        ambient_score=scores,
        ambient=is_ambient,
        warnings=warnings,
        notes=[*notes, *quality.notes],
    )


def are_whole_tables(quality: Quality, roster: Roster) -> Array:
    """A mask of the input cells that are each a whole text file, which may have read names."""
    listing = roster.listing
    is_text = [
        listing.origin != "memory" and extension(listing.files[entry.file]) not in _BINNED
        for entry in listing.entries
    ]
    is_alone = np.bincount(quality.entries, minlength=len(is_text)) == 1
    mask: Array = (np.array(is_text, bool) & is_alone)[quality.entries]
    return mask


def _duplicates(
    quality: Quality, sketches: StoredSketches, roster: Roster, settings: Settings
) -> list[str]:
    """A warning if a few cells have a second version. If many have, the run stops."""
    listing, kept = roster.listing, quality.kept
    files = [listing.entries[entry].file for entry in quality.entries[quality.order].tolist()]
    # Exact copies have a warning of their own, and stop only a run that found its files itself.
    compared = quality.twins == np.arange(len(kept))
    if len(set(files)) == len(files) and all(map(listing.may_be_other, files)):
        compared[:] = True
    pairs, share = find_duplicates(sketches, quality.off_diagonal_contacts[quality.order], compared)
    examples = sorted(" and ".join(sorted(kept[cell] for cell in pair)) for pair in pairs.tolist())
    evidence = (
        "share their counting noise, as only two versions of one cell do, such as its contacts "
        f"before and after a filter: {'; '.join(examples[:3])}."
    )
    is_meant = settings.file_version == EVERY_VERSION or listing.origin == "memory"
    if is_meant or share < _MANY_DUPLICATES or len(pairs) < 2:
        if (quality.twins[pairs[:, 0]] == quality.twins[pairs[:, 1]]).all():
            return []
        return [f"Some cells ({counted(len(pairs), 'pair')} seen) {evidence} They count twice."]
    names = {file: listing.files[file] for file in files if listing.may_be_other(file)}
    paired = [(files[first], files[second]) for first, second in pairs.tolist()]
    ways = version_offers(names, paired) or [
        "To read one version, give only its files as --input, or list its cells in --cells"
    ]
    problem = f"{listing.name}: {share:.0%} of the cells come twice. They {evidence}"
    raise InputError(
        "\n    ".join([problem, *ways, f"To read them all, give --file-version {EVERY_VERSION}"])
    )
