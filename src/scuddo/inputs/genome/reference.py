"""The genome of a run: its chosen chromosomes, and which of a file's names mean them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from scuddo._genome.maps import Layout
from scuddo._messages.wording import some
from scuddo.inputs.genome.assemblies import GENOMES, likely_genome
from scuddo.inputs.genome.names import parse_name


def several_species(species: Sequence[str]) -> str:
    choices = " or ".join(f"--chromosomes {tag}" for tag in species[:5])
    return (
        f"The chromosomes are of several species ({some(species)}), which are never merged. "
        f"Choose one with --genome, or with {choices}"
    )


@dataclass(frozen=True)
class Reference:
    """`origin` says where the sizes are from, and `known` lists the genome's main chromosomes.

    A name counts if it has one of the species `tags`, among which "" stands for none. The
    species is `presumed` if it is just the only one that the files' first rows have.
    """

    layout: Layout
    origin: str
    tags: tuple[str, ...]
    known: tuple[str, ...]
    presumed: bool = False

    @cached_property
    def _index(self) -> dict[str, int]:
        return {name: c for c, name in enumerate(self.layout.names)}

    def index(self, name: str) -> int:
        """The name's place in the layout, or -1."""
        species, standard, is_main = parse_name(name)
        return self._index.get(standard, -1) if species in self.tags or not is_main else -1

    def standard(self, reach: Mapping[str, int]) -> dict[str, int]:
        """`reach` by standard name, for this species."""
        parsed = (
            (parse_name(name), far) for name, far in sorted(reach.items(), key=lambda e: e[1])
        )
        return {name.standard: far for name, far in parsed if name.species in self.tags}

    def lacks(self, name: str) -> bool:
        """Whether the name is of a numbered chromosome that shows the genome to be wrong."""
        species, standard, _ = parse_name(name)
        return (
            self.origin in GENOMES
            and species in self.tags
            and standard in GENOMES["hg38"]
            and standard not in self.known
        )

    def knows_any(self, names: Sequence[str]) -> bool:
        return any(self.index(n) >= 0 or parse_name(n).standard in self.known for n in names)

    def misfit(self, where: str, name: str, position: int, reach: Mapping[str, int]) -> str:
        """The message for a 1-based position that this genome cannot hold."""
        if self.lacks(name):
            fault = f"{self.origin} has no chromosome {name}"
        else:
            size = self.layout.sizes[self.index(name)]
            fault = f"position {position:,} is past the end of {name} ({size:,} in {self.origin})"
        return f"{where}: {fault}, so the genome is wrong. {likely_genome(self.standard(reach))}"

    def no_match(self, where: str, names: Sequence[str]) -> str:
        return (
            f"{where}: no chromosome name ({some(names)}) matches {self.origin} "
            f"({some(self.layout.names, 3)}). Give the data's own genome with --genome or "
            "--chrom-sizes, or check --columns."
        )

    def as_dict(self) -> dict[str, Any]:
        source = {"origin": self.origin, "tags": self.tags, "known": self.known}
        return {"layout": self.layout.as_dict(), **source, "presumed": self.presumed}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Reference":
        layout = Layout.from_dict(stored["layout"])
        tags, known = tuple(stored["tags"]), tuple(stored["known"])
        return cls(layout, stored["origin"], tags, known, stored.get("presumed", False))
