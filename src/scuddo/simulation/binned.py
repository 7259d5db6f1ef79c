"""The cells of a simulation in bins, as `cells.scool` holds them."""

import numpy as np

from scuddo.simulation.design import design
from scuddo.simulation.settings import Simulation
from scuddo.simulation.tissue import Tissue
from scuddo.simulation.variation import variation_of
from scuddo.store.contacts import CellContacts, aggregate


class BinnedCells:
    """The cells of a simulation. Any one can be drawn alone, and comes out the same each time."""

    def __init__(self, wanted: Simulation) -> None:
        self.wanted = wanted
        self.design = design(wanted)
        self.layout = self.design.layout
        self.tissue = Tissue(
            self.layout,
            wanted.types,
            wanted.difference,
            wanted.batches,
            wanted.batch_effect,
            wanted.seed,
            wanted.families,
            wanted.family_difference,
        )

    def cell(self, number: int) -> CellContacts:
        """The contacts of one cell."""
        wanted, batch = self.wanted, self.design.batches[number]
        rng = np.random.default_rng([wanted.seed, 2, number])
        parts = []
        for kind, depth in self.design.parts(number):
            variation = variation_of(wanted, self.design, rng, number, kind)
            parts.append(
                self.tissue.cell(rng, kind, batch, depth, wanted.noise, wanted.planted, variation)
            )
        chromosome, first, second = map(np.concatenate, zip(*parts, strict=True))
        return aggregate(self.layout, chromosome, first, second, np.ones(len(first)))
