"""Whether an annotation is of the genome that the contacts are on."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from scuddo._genome.maps import Array, Layout
from scuddo._messages.errors import InputError
from scuddo._messages.wording import some
from scuddo.inputs.annotation.intervals import Origin
from scuddo.inputs.genome.accessions import species_of_accession, usual_name
from scuddo.inputs.genome.assemblies import GENOMES, fitting_genomes, genome_name, genome_with
from scuddo.inputs.genome.names import ChromosomeName, parse_name, species_of
from scuddo.store.annotation import Intervals

_ASSEMBLY = re.compile(r"(?<![a-z\d])(hg19|hg38|mm9|mm10|mm39|grch3[78]|grcm3[89]|ncbim?37)(?!\d)")
# The lines in which GENCODE, Ensembl and a browser's track name their assembly.
_DECLARING = re.compile(r"#+!?\s*(description|genome-build\s|genome-version|assembly)|.*\bdb=")
_ENSEMBL = {"human": re.compile(r"ENS[GT]\d{11}"), "mouse": re.compile(r"ENSMUS[GT]\d{11}")}
# These differ between releases of one assembly, or are circular.
_UNCHECKED = ("chrM", "chrY")


def place(
    intervals: Intervals,
    reach: Array,
    origin: Origin,
    ids: Iterable[str],
    layout: Layout,
    name: str,
) -> Array:
    """Each interval's chromosome as an index into `layout`, or -1 if it is on none of them.

    `reach` is a position that must lie within the chromosome. `ids` may show the species.
    """
    sizes = {_parsed(n).standard: s for n, s in zip(layout.names, layout.sizes, strict=True)}
    ours = genome_with(sizes)
    written, of_row = np.unique(intervals.chromosome, return_inverse=True)
    usual = [n if n in layout.names else origin.aliases.get(n, n) for n in written.tolist()]
    index = np.array([_index(label, layout) for label in usual])
    fix = f"Give the annotation of {ours or 'the assembly that the reads were mapped to'}."
    if ours and (theirs := _declared(origin.comments)) and theirs != ours:
        kind = "assembly" if species_of(theirs) == species_of(ours) else "species"
        raise InputError(
            f"{name}: is of another {kind}. Its header names {theirs}, but the contacts are on "
            f"{ours}. {fix}"
        )
    if ours and (species := _species(ids, written.tolist())) and species != species_of(ours):
        raise InputError(
            f"{name}: is of another species. Its ids are those of {species}, but the "
            f"contacts are on {ours} ({species_of(ours)}). {fix}"
        )
    if (index < 0).all():
        raise InputError(
            f"{name}: none of its chromosomes ({some(written, 3)}) is among those of the contacts "
            f"({some(layout.names, 3)}). It may be of another species or assembly. {fix}"
        )
    # A known assembly also speaks for the chromosomes that the run leaves out.
    parsed = list(map(_parsed, usual))
    lengths = np.array([float(layout.sizes[c]) if c >= 0 else np.inf for c in index])
    for n, chrom in enumerate(parsed):
        if chrom.standard in _UNCHECKED:
            lengths[n] = np.inf
        elif ours and chrom.is_main and index[n] < 0 and not chrom.species:
            lengths[n] = GENOMES[ours].get(
                chrom.standard, 0 if chrom.standard[3:].isdigit() else np.inf
            )
    beyond = np.flatnonzero(reach > lengths[of_row])
    if len(beyond) > min(1, len(reach) // 100):
        worst = beyond[np.argmax(reach[beyond] - lengths[of_row[beyond]])]
        size = int(lengths[of_row[worst]])
        limit = f"ends at {size:,}" if size else "does not exist"
        farthest = {
            p.standard: int(reach[of_row == n].max()) for n, p in enumerate(parsed) if p.is_main
        }
        raise InputError(
            f"{name}: is of another species or assembly. {len(beyond):,} of its entries lie off "
            f"the chromosomes of the contacts: one reaches {intervals.chromosome[worst]}:"
            f"{reach[worst]:,}, and that chromosome {limit}. {_fitting(farthest)}{fix}"
        )
    placed: Array = np.where(reach > lengths[of_row], -1, index[of_row])
    return placed


def _parsed(name: str) -> ChromosomeName:
    return parse_name(usual_name(name))


def _index(written: str, layout: Layout) -> int:
    if written in layout.names:
        return layout.names.index(written)
    theirs = _parsed(written)
    alike = [
        c
        for c, ours in enumerate(map(_parsed, layout.names))
        if ours.standard == theirs.standard
        and (ours.species == theirs.species or not (ours.species and theirs.species))
    ]
    return alike[0] if len(alike) == 1 else -1


def _declared(header: list[str]) -> str | None:
    """The last one named, as a lifted file says "(GRCh38) ... mapped to GRCh37"."""
    for line in map(str.lower, header):
        if _DECLARING.match(line) and (named := _ASSEMBLY.findall(line)):
            return genome_name(named[-1].replace("ncbim", "ncbi"))
    return None


def _species(ids: Iterable[str], chromosomes: Iterable[str]) -> str | None:
    listed = list(ids)
    species = {name for name, form in _ENSEMBL.items() if any(map(form.match, listed))}
    species |= set(map(species_of_accession, chromosomes)) - {""}
    return species.pop() if len(species) == 1 else None


def _fitting(farthest: Mapping[str, int]) -> str:
    fitting = fitting_genomes({c: end for c, end in farthest.items() if c not in _UNCHECKED})
    return f"It fits {fitting[0]}. " if fitting else ""
