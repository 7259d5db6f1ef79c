"""Private: the analyses that describe the groups. Each lives in one module or package here.

The stages after clustering call the hooks of `base.Analysis` on every entry of `ANALYSES`, and know
none of them by name. `docs/architecture.md` shows how to add one.
"""

from pathlib import Path

from scuddo.analyses.base import Analysis
from scuddo.analyses.compartments import Compartments
from scuddo.analyses.conditions import Conditions
from scuddo.analyses.copy_number import CopyNumber
from scuddo.analyses.cycle import CellCycle
from scuddo.analyses.domains import Domains
from scuddo.analyses.genes import GeneScores
from scuddo.analyses.imputed_maps import ImputedMaps
from scuddo.analyses.maps import Maps
from scuddo.analyses.markers import Markers
from scuddo.analyses.names import Names
from scuddo.analyses.reference import ReferenceTypes
from scuddo.analyses.replicates import Replicates
from scuddo.biology.study import Study
from scuddo.outputs.results import RESULTS
from scuddo.store.profiles import load_profiles

# An analysis may use the results of those before it. Columns and report sections follow this order.
ANALYSES: tuple[type[Analysis], ...] = (
    CopyNumber,
    GeneScores,
    Markers,
    Maps,
    Compartments,
    Domains,
    CellCycle,
    Names,
    ReferenceTypes,
    Replicates,
    Conditions,
    ImputedMaps,
)


def analyses_of(study: Study, profiles: Path | None = None) -> list[Analysis]:
    """The analyses that are wanted in this study, with their models if `profiles.npz` is given."""
    models = load_profiles(profiles) if profiles else {}
    by_name: dict[str, Analysis] = {}
    for kind in ANALYSES:
        if kind.is_wanted(study):
            by_name[kind.name] = kind(study, by_name, models.get(kind.name, {}))
    return list(by_name.values())


def result_patterns() -> list[str]:
    """A glob for every file that a run or a sweep may write in the output folder."""
    return [*RESULTS, *(pattern for kind in ANALYSES for pattern in kind.files)]
