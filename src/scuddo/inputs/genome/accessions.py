"""RefSeq's and GenBank's accessions of the chromosomes of human and mouse."""


def _numbered(species: str, prefix: str, first: int, autosomes: int) -> dict[str, tuple[str, str]]:
    names = enumerate([*range(1, autosomes + 1), "X", "Y"], first)
    return {f"{prefix}{number:06d}": (species, f"chr{name}") for number, name in names}


# An accession keeps its number from assembly to assembly, and changes its version.
_ACCESSIONS = {
    **_numbered("human", "NC_", 1, 22),
    **_numbered("human", "CM", 663, 22),
    **_numbered("mouse", "NC_", 67, 19),
    **_numbered("mouse", "CM", 994, 19),
    "NC_012920": ("human", "chrM"),
    "NC_005089": ("mouse", "chrM"),
}


def usual_name(name: str) -> str:
    """`chr18` for `NC_000084.6`, and any other name as it is."""
    return _ACCESSIONS.get(name.partition(".")[0], ("", name))[1]


def species_of_accession(name: str) -> str:
    """`human`, `mouse`, or "" for any other name."""
    return _ACCESSIONS.get(name.partition(".")[0], ("", name))[0]
