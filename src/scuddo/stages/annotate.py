"""Read the user's genes, known markers and track, and check them against the genome."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from scuddo._genome.maps import Layout
from scuddo._messages.errors import InputError, Problems
from scuddo._messages.progress import log
from scuddo._messages.wording import some
from scuddo._settings import ANNOTATION_FILES, Settings
from scuddo.biology.intervals import find_genes, gene_key
from scuddo.inputs.annotation.fit import place
from scuddo.inputs.annotation.genes import read_genes, with_unique_names
from scuddo.inputs.annotation.known import read_known
from scuddo.inputs.annotation.track import read_track
from scuddo.inputs.opening import Named
from scuddo.store.annotation import Annotation, Genes, PhasingTrack

SETTINGS = tuple(ANNOTATION_FILES)


def annotate(
    sources: Mapping[str, Named],
    layout: Layout,
    settings: Settings,
    earlier: Annotation | None = None,
) -> Annotation:
    """Return the genes, cell types and track that lie on the chromosomes in use.

    The problems of all files are raised together.

    Parameters
    ----------
    sources
        The user's files, by the name of their setting. Only those in `SETTINGS` are read.
    layout
        The chromosomes of the contacts.
    settings
        The settings of the run, which may name columns and a tissue.
    earlier
        The annotation of a finished run. What `sources` do not replace is kept.
    """
    genes, markers, track = map(sources.get, ("genes", "known_markers", "compartment_track"))
    problems, annotation = Problems(), earlier or Annotation()
    all_genes, known_lines = annotation.genes, len(annotation.readings)
    if markers and not (genes or all_genes):
        problems.add("--known-markers needs the genes' positions. Give --genes too.")
    with problems.collect():
        if genes:
            annotation, all_genes = _with_genes(annotation, genes, layout, settings)
        if markers and all_genes:
            annotation = _with_types(annotation, markers, all_genes, settings)
    with problems.collect():
        if track:
            annotation = _with_track(annotation, track, layout, settings)
    problems.raise_any()
    annotation = _with_prepared(annotation, sources, layout, settings)
    for line in annotation.readings[known_lines:]:
        log.info("%s", line)
    return annotation


def _with_prepared(
    annotation: Annotation, sources: Mapping[str, Named], layout: Layout, settings: Settings
) -> Annotation:
    """Return the annotation with what the analyses take from files of their own."""
    from scuddo.analyses import ANALYSES

    problems = Problems()
    for analysis in ANALYSES:
        with problems.collect():
            if prepared := analysis.prepare(sources, annotation, layout, settings):
                models = annotation.prepared | {analysis.name: prepared.model}
                annotation = replace(annotation, prepared=models)
                annotation = _with_notes(annotation, prepared.reading, list(prepared.notes))
    problems.raise_any()
    return annotation


def _with_genes(
    annotation: Annotation, file: Named, layout: Layout, settings: Settings
) -> tuple[Annotation, Genes]:
    """Return the annotation with the genes in use, and also all genes of the file."""
    genes, origin = read_genes(file, settings.gene_columns)
    index = place(genes, genes.end, origin, genes.gene_id.tolist(), layout, file.name)
    order = np.lexsort((genes.gene_id, genes.end, genes.start, index))
    order = order[index[order] >= 0]
    placed = replace(genes.take(order), chromosome=np.array(layout.names)[index[order]])
    annotation = replace(annotation, genes=with_unique_names(placed), genes_read=len(genes))
    return _with_notes(_with_types_renamed(annotation), origin.reading, origin.notes), genes


def _with_types_renamed(annotation: Annotation) -> Annotation:
    """Return the annotation with an earlier run's known markers named as its new genes are."""
    genes = annotation.genes
    assert genes is not None

    def renamed(lists: dict[str, list[str]]) -> dict[str, list[str]]:
        rows = {label: list(find_genes(genes, names).values()) for label, names in lists.items()}
        return {label: genes.name[rows[label]].tolist() for label in rows if rows[label]}

    types, negative = renamed(annotation.types), renamed(annotation.negative_markers)
    return replace(annotation, types=types, negative_markers=negative)


def _with_types(
    annotation: Annotation, file: Named, all_genes: Genes, settings: Settings
) -> Annotation:
    """Return the annotation with each cell type's positive and negative markers."""
    assert annotation.genes is not None
    # A bare number in a table of markers is more likely a cluster than a gene's Entrez id.
    ids = [id for id in all_genes.gene_id.tolist() if not id.isdecimal()]
    gene_keys = set(map(gene_key, [*ids, *all_genes.symbol.tolist()]))
    known = read_known(
        file,
        lambda name: gene_key(name) in gene_keys,
        settings.marker_columns,
        settings.marker_tissue,
    )
    lists = [*known.positive.values(), *known.negative.values()]
    listed = list(dict.fromkeys(gene for genes in lists for gene in genes))
    rows, names = find_genes(annotation.genes, listed), annotation.genes.name
    if not rows:
        raise InputError(
            f"{file.name}: none of its genes ({some(listed, 3)}) is among those of --genes on the "
            f"chromosomes in use ({some(names, 3)}). Name the genes alike in both."
        )
    if absent := [gene for gene in listed if gene not in rows]:
        known.notes.append(
            f"{file.name}: not among the genes on the chromosomes in use: {some(absent)}."
        )

    def in_use(genes: list[str]) -> list[str]:
        return list(dict.fromkeys(str(names[rows[gene]]) for gene in genes if gene in rows))

    types = {label: used for label, genes in known.positive.items() if (used := in_use(genes))}
    # A table of several tissues may list a gene as both positive and negative. Positive wins.
    negative = {
        label: [gene for gene in in_use(genes) if gene not in types[label]]
        for label, genes in known.negative.items()
        if label in types
    }
    return _with_notes(
        replace(annotation, types=types, negative_markers=negative), known.reading, known.notes
    )


def _with_track(
    annotation: Annotation, file: Named, layout: Layout, settings: Settings
) -> Annotation:
    """Return the annotation with the track that tells A from B compartments."""
    track, origin = read_track(file, settings.track_columns)
    # Only the starts are checked, as the last window of a chromosome may pass its end.
    index = place(track, track.start, origin, (), layout, file.name)
    kept = index >= 0
    names = np.array(layout.names)[index[kept]]
    placed = PhasingTrack(names, track.start[kept], track.end[kept], track.value[kept])
    return _with_notes(replace(annotation, track=placed), origin.reading, origin.notes)


def _with_notes(annotation: Annotation, reading: str, notes: list[str]) -> Annotation:
    return replace(
        annotation, readings=[*annotation.readings, reading], notes=[*annotation.notes, *notes]
    )
