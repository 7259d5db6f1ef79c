"""What the stages need of a method. The modules `published` and `refined` each provide it.

A band is one diagonal, or one group of neighbouring diagonals. `depth` is each cell's number of
off-diagonal contacts. Landmarks are the cells that are embedded exactly: all of them, unless
there are many.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Protocol, cast

from scuddo._maps import Array, Maps
from scuddo._settings import Settings

Model = dict[str, Array]


@dataclass(frozen=True)
class Embedded:
    """Coordinates with a row per cell, their MDS stress if any, and what `place` needs."""

    coordinates: Array
    stress: float | None
    model: Model


class Method(Protocol):
    def band_starts(self, bins: tuple[int, ...], settings: Settings) -> list[int]:
        """The nearest diagonal of each band, given the bin counts of all chromosomes."""

    def impute(self, maps: Maps, bins: tuple[int, ...], settings: Settings) -> list[Array]:
        """One chromosome's features for each band: float32 (cells, width); width may be 0."""

    def imputed_map(
        self, maps: Maps, cell: int, bins: tuple[int, ...], settings: Settings
    ) -> Array:
        """One cell's whole imputed map, for display: larger means more contact."""

    def embed(self, features: Array, settings: Settings, *, others: bool = False) -> Embedded:
        """Embed the landmarks from one band's features, chromosomes joined: (cells, features).

        `others` says whether more cells will be placed.
        """

    def place(self, features: Array, model: Model) -> Array:
        """Coordinates of other cells, in the space that `embed` made."""

    def fuse(
        self, parts: Sequence[Array], depth: Array, landmarks: int, settings: Settings
    ) -> Embedded:
        """V from each band's coordinates of all cells, the first of which are the landmarks.

        `parts` may read a band from disk each time that it is asked for one.
        """


def load_method(name: str) -> Method:
    """Import only the method that runs."""
    module = {"scuddo": "published", "refined": "refined"}[name]
    return cast(Method, import_module(f"scuddo.embedding.{module}.method"))
