"""Read the user's genes, known markers and track, and check them against the genome."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from scuddo._genome.maps import Layout
from scuddo._messages.errors import InputError, Problems
from scuddo._messages.progress import log
from scuddo._messages.wording import some
from scuddo._settings import Settings
from scuddo.biology.intervals import find_genes, gene_key
from scuddo.inputs.annotation.fit import place
from scuddo.inputs.annotation.genes import read_genes, with_unique_names
from scuddo.inputs.annotation.known import read_known
from scuddo.inputs.annotation.track import read_track
from scuddo.inputs.opening import Named
from scuddo.store.annotation import Annotation, Genes, PhasingTrack

SETTINGS = ("genes", "known_markers", "compartment_track")


def annotate(sources: Mapping[str, Named], layout: Layout, settings: Settings) -> Annotation:
    """`sources` are the user's files by setting. `layout` holds the chromosomes of the contacts."""
    genes, markers, track = map(sources.get, SETTINGS)
    problems, found = Problems(), Annotation()
    if markers and not genes:
        problems.add("--known-markers needs the genes' positions. Give --genes too.")
    with problems.collect():
        if genes:
            found, every = _with_genes(found, genes, layout, settings)
            if markers:
                found = _with_types(found, markers, every, settings)
    with problems.collect():
        if track:
            found = _with_track(found, track, layout, settings)
    problems.raise_any()
    for line in found.readings:
        log.info("%s", line)
    return found


def _with_genes(
    found: Annotation, file: Named, layout: Layout, settings: Settings
) -> tuple[Annotation, Genes]:
    """The annotation, and the file's genes on any chromosome."""
    genes, origin = read_genes(file, settings.gene_columns)
    index = place(genes, genes.end, origin, genes.gene_id.tolist(), layout, file.name)
    order = np.lexsort((genes.gene_id, genes.end, genes.start, index))
    order = order[index[order] >= 0]
    placed = replace(genes.take(order), chromosome=np.array(layout.names)[index[order]])
    found = replace(found, genes=with_unique_names(placed), genes_read=len(genes))
    return _noted(found, origin.reading, origin.notes), genes


def _with_types(found: Annotation, file: Named, every: Genes, settings: Settings) -> Annotation:
    assert found.genes is not None
    # A bare number is more probably a cluster's than a gene's.
    ids = [id for id in every.gene_id.tolist() if not id.isdecimal()]
    keys = set(map(gene_key, [*ids, *every.symbol.tolist()]))
    known = read_known(
        file, lambda name: gene_key(name) in keys, settings.marker_columns, settings.marker_tissue
    )
    lists = [*known.positive.values(), *known.negative.values()]
    listed = list(dict.fromkeys(gene for genes in lists for gene in genes))
    rows, names = find_genes(found.genes, listed), found.genes.name
    if not rows:
        raise InputError(
            f"{file.name}: none of its genes ({some(listed, 3)}) is among those of --genes on the "
            f"chromosomes in use ({some(names, 3)}). Name the genes alike in both."
        )
    if absent := [gene for gene in listed if gene not in rows]:
        known.notes.append(
            f"{file.name}: not among the genes on the chromosomes in use: {some(absent)}."
        )

    def named(genes: list[str]) -> list[str]:
        return list(dict.fromkeys(str(names[rows[gene]]) for gene in genes if gene in rows))

    types = {label: held for label, genes in known.positive.items() if (held := named(genes))}
    # Tables of several tissues may list a gene on both sides, which then marks the type.
    lacking = {
        label: [gene for gene in named(genes) if gene not in types[label]]
        for label, genes in known.negative.items()
        if label in types
    }
    return _noted(replace(found, types=types, negative_markers=lacking), known.reading, known.notes)


def _with_track(found: Annotation, file: Named, layout: Layout, settings: Settings) -> Annotation:
    track, origin = read_track(file, settings.track_columns)
    # The last window of a chromosome may pass its end.
    index = place(track, track.start, origin, (), layout, file.name)
    on = index >= 0
    names = np.array(layout.names)[index[on]]
    placed = PhasingTrack(names, track.start[on], track.end[on], track.value[on])
    return _noted(replace(found, track=placed), origin.reading, origin.notes)


def _noted(found: Annotation, reading: str, notes: list[str]) -> Annotation:
    return replace(found, readings=[*found.readings, reading], notes=[*found.notes, *notes])
