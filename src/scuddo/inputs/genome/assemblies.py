"""Built-in assemblies, and which of them some data fit."""

from collections.abc import Mapping

from scuddo._messages.errors import InputError
from scuddo._settings.values import suggestion


def _sizes(lengths: str) -> dict[str, int]:
    """From the lengths of the autosomes in order, then X, Y and M."""
    sizes = [int(length) for length in lengths.split()]
    names = [*range(1, len(sizes) - 2), "X", "Y", "M"]
    return {f"chr{name}": size for name, size in zip(names, sizes, strict=True)}


# As in UCSC's chrom.sizes.
GENOMES: dict[str, dict[str, int]] = {
    "hg19": _sizes(
        "249250621 243199373 198022430 191154276 180915260 171115067 159138663 146364022 "
        "141213431 135534747 135006516 133851895 115169878 107349540 102531392 90354753 81195210 "
        "78077248 59128983 63025520 48129895 51304566 155270560 59373566 16571"
    ),
    "hg38": _sizes(
        "248956422 242193529 198295559 190214555 181538259 170805979 159345973 145138636 "
        "138394717 133797422 135086622 133275309 114364328 107043718 101991189 90338345 83257441 "
        "80373285 58617616 64444167 46709983 50818468 156040895 57227415 16569"
    ),
    "mm9": _sizes(
        "197195432 181748087 159599783 155630120 152537259 149517037 152524553 131738871 "
        "124076172 129993255 121843856 121257530 120284312 125194864 103494974 98319150 95272651 "
        "90772031 61342430 166650296 15902555 16299"
    ),
    "mm10": _sizes(
        "195471971 182113224 160039680 156508116 151834684 149736546 145441459 129401213 "
        "124595110 130694993 122082543 120129022 120421639 124902244 104043685 98207768 94987271 "
        "90702639 61431566 171031299 91744698 16299"
    ),
    "mm39": _sizes(
        "195154279 181755017 159745316 156860686 151758149 149588044 144995196 130127694 "
        "124359700 130530862 121973369 120092757 120883175 125139656 104073951 98008968 95294699 "
        "90720763 61420004 169476592 91455967 16299"
    ),
}
_ALIASES = {"grch37": "hg19", "grch38": "hg38", "ncbi37": "mm9", "grcm38": "mm10", "grcm39": "mm39"}


def genome_name(given: str) -> str:
    """The key in `GENOMES` for `hg38`, `HG38` or `GRCh38`."""
    word = given.strip().lower()
    if (name := _ALIASES.get(word, word)) not in GENOMES:
        raise InputError(
            f"Unknown genome '{given}'.{suggestion(word, list(GENOMES))} Built in are "
            f"{', '.join(GENOMES)}. For any other, give --chrom-sizes in place of --genome."
        )
    return name


def genome_with(sizes: Mapping[str, int]) -> str | None:
    """The assembly that has these lengths, given by standard name."""
    for name, known in GENOMES.items():
        shared = (sizes.keys() & known.keys()) - {"chrM"}
        if shared and all(sizes[chrom] == known[chrom] for chrom in shared):
            return name
    return None


def fitting_genomes(reach: Mapping[str, int]) -> list[str]:
    """The assemblies that hold these farthest positions, tightest fit first."""
    usual = (reach.keys() & GENOMES["hg38"].keys()) - {"chrM"}
    slack = {
        name: sum(known[chrom] - reach[chrom] for chrom in usual)
        for name, known in GENOMES.items()
        if usual and all(reach[chrom] <= known.get(chrom, -1) for chrom in usual)
    }
    return sorted(slack, key=slack.__getitem__)


def likely_genome(reach: Mapping[str, int]) -> str:
    """A sentence on the `fitting_genomes`."""
    if not (fitting := fitting_genomes(reach)):
        return "No built-in genome fits: give the right lengths with --chrom-sizes."
    best, *others = fitting
    if others:
        return (
            f"The positions fit {best}, and less closely {' or '.join(others)}: give --genome "
            "the one that the reads were mapped to."
        )
    return f"The positions fit {best}: try --genome {best}."
