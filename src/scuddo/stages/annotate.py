"""Read the user's genes, known markers and track, and check them against the genome."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from scuddo._errors import InputError, Problems
from scuddo._maps import Layout
from scuddo._wording import some
from scuddo.biology.genes import find_genes
from scuddo.inputs.annotation.fit import place
from scuddo.inputs.annotation.genes import read_genes, with_unique_names
from scuddo.inputs.annotation.known import read_known
from scuddo.inputs.annotation.track import read_track
from scuddo.inputs.opening import Named
from scuddo.store.annotation import Annotation, PhasingTrack

SETTINGS = ("genes", "known_markers", "compartment_track")


def annotate(sources: Mapping[str, Named], layout: Layout) -> Annotation:
    """`sources` are the user's files by setting. `layout` holds the chromosomes of the contacts."""
    problems, found = Problems(), Annotation()
    for setting, add in zip(SETTINGS, (_add_genes, _add_types, _add_track), strict=True):
        with problems.collect():
            if setting == "known_markers" and setting in sources and "genes" not in sources:
                raise InputError("--known-markers needs the genes' positions. Give --genes too.")
            if setting in sources:
                found = add(found, *sources[setting], layout)
    problems.raise_any()
    return found


def _add_genes(found: Annotation, path: Path, name: str, layout: Layout) -> Annotation:
    genes, header = read_genes(path, name)
    index = place(genes, genes.end, header, genes.gene_id.tolist(), layout, name)
    order = np.lexsort((genes.gene_id, genes.end, genes.start, index))
    order = order[index[order] >= 0]
    placed = replace(genes.take(order), chromosome=np.array(layout.names)[index[order]])
    return replace(found, genes=with_unique_names(placed), genes_read=len(genes))


def _add_types(found: Annotation, path: Path, name: str, _: Layout) -> Annotation:
    types, notes = read_known(path, name)
    if found.genes is None:
        return found
    listed = list(dict.fromkeys(gene for own in types.values() for gene in own))
    rows = find_genes(found.genes, listed)
    if not rows:
        raise InputError(
            f"{name}: none of its genes ({some(listed, 3)}) is among those of --genes on the "
            f"chromosomes in use ({some(found.genes.name, 3)}). Name the genes alike in both."
        )
    if absent := [gene for gene in listed if gene not in rows]:
        notes.append(f"{name}: not among the genes on the chromosomes in use: {some(absent)}.")
    names = found.genes.name
    known = {
        label: list(dict.fromkeys(str(names[rows[gene]]) for gene in own if gene in rows))
        for label, own in types.items()
    }
    return replace(found, types=known, notes=[*found.notes, *notes])


def _add_track(found: Annotation, path: Path, name: str, layout: Layout) -> Annotation:
    track, header = read_track(path, name)
    # The last window of a chromosome may pass its end.
    index = place(track, track.start, header, (), layout, name)
    on = index >= 0
    names = np.array(layout.names)[index[on]]
    return replace(
        found, track=PhasingTrack(names, track.start[on], track.end[on], track.value[on])
    )
