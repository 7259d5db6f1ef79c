"""What is drawn of a locus, as plain data."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from scuddo._genome.maps import Array
from scuddo._genome.region import Region

# Added to both sides of a ratio, so that a few contacts make no large difference.
_PRIOR_CONTACTS = 5.0
# A difference is smoothed until a spot has about this many contacts on the shallower side.
_CONTACTS_PER_SPOT = 25


class Steps(NamedTuple):
    """A track: a `value` from each `start` to its `end`, in base pairs."""

    start: Array
    end: Array
    value: Array


class GeneSpan(NamedTuple):
    name: str
    region: Region
    strand: str


@dataclass(frozen=True)
class MapColumn:
    """A symmetric map (bins, bins), NaN where unknown, with what is drawn beneath it.

    `difference` is log2 of the map over the other columns'.
    """

    title: str
    contacts: Array
    colour: str = "#333333"
    difference: Array | None = None
    insulation: Steps | None = None
    boundaries: Steps | None = None
    compartments: Steps | None = None


@dataclass(frozen=True)
class LocusView:
    """Maps of one `region`, which is whole bins of this `resolution`.

    The contacts between the two `marked` regions are outlined. `oriented` says whether positive
    compartment values are known to be A.
    """

    title: str
    region: Region
    resolution: int
    columns: Sequence[MapColumn]
    unit: str = "Contacts"
    genes: Sequence[GeneSpan] = field(default_factory=list)
    marked: tuple[Region, Region] | None = None
    oriented: bool = True


def log_ratio(target: Array, rest: Array, target_decay: Array, rest_decay: Array) -> Array:
    """log2 of one map of counts over another, each as a share of its distance, smoothed.

    The decays (bins,) are each side's contacts by distance, in a region that may be larger. The
    main diagonal is NaN.
    """
    distance = np.abs(np.subtract.outer(*(np.arange(len(target)),) * 2))
    band = np.round(4 * np.log2(np.arange(len(target)) + 1)).astype(int)
    ours, theirs = (
        np.bincount(band, decay)[band][distance] for decay in (target_decay, rest_decay)
    )
    # The deeper side is scaled down, so that the prior weighs the same on both.
    common = np.minimum(ours, theirs) * (distance > 0)
    sides = [side * common / total.clip(1e-9) for side, total in ((target, ours), (rest, theirs))]
    per_pixel = np.mean(sides)
    sigma = np.clip(np.sqrt(_CONTACTS_PER_SPOT / (4 * np.pi * max(per_pixel, 1e-9))), 0.3, 3)
    prior = _PRIOR_CONTACTS / max(1, 4 * np.pi * sigma**2)
    target, rest = (gaussian_filter(side, sigma) + prior for side in sides)
    return np.where(distance > 0, np.log2(target / rest), np.nan)
