"""From the sums of both passes to the files in `conditions/`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np

from scuddo._compute.parallel import thread_map
from scuddo._genome.folds import FOLDS
from scuddo._genome.maps import Array
from scuddo.analyses.base import Analysis
from scuddo.analyses.compartments import Compartments
from scuddo.analyses.conditions.cohort import Cohort
from scuddo.analyses.conditions.comparison import (
    Comparison,
    compare_abundance,
    compare_counts,
    compare_scores,
    has_enough_contacts,
)
from scuddo.analyses.conditions.places import distance_places, stretch_places, tile_places
from scuddo.analyses.conditions.samples import (
    OFFERED_LOCI,
    SamplePoints,
    distinct_loci,
    principal_components,
    sample_products,
    strongest_points,
)
from scuddo.analyses.conditions.tables import Family, Places, families_of, write_tests
from scuddo.analyses.counts import Features
from scuddo.analyses.domains import Domains
from scuddo.analyses.dosage import feature_dosage
from scuddo.analyses.genes import GeneScores
from scuddo.analyses.markers import Markers
from scuddo.analyses.replicates.sample_sums import SampleSums, band_features, no_sums
from scuddo.analyses.replicates.score_sums import ScoreSums
from scuddo.analyses.sums import Sums
from scuddo.biology.distances import distance_edges
from scuddo.biology.intervals import chromosome_indices
from scuddo.outputs.formats.tracks import bins_of
from scuddo.store.profiles import Model


class _Tested(NamedTuple):
    """What is kept of one family of features once its table is written.

    `kept` has the features with enough contacts in some group, `products` the total of
    `sample_products`, and `strongest` the best loci, each with its q-value.
    """

    kept: Array
    products: Array
    strongest: list[tuple[SamplePoints, float]]


class ResultWriter:
    """Tests each kind of feature in every group, and writes the files below `out`."""

    def __init__(
        self, analysis: Analysis, cohort: Cohort, sums: Sums, out: Path, threads: int = 1
    ) -> None:
        self.analysis, self.study, self.cohort = analysis, analysis.study, cohort
        self.sums, self.out, self.threads = sums, out, threads
        self.groups = range(len(cohort.labels))

    def first_pass(self) -> Model:
        """Write the tables of regions, distances, genes and abundance, and the AnnData.

        Returns what the report draws of single samples.
        """
        from scuddo.analyses.conditions.sums_file import Columns, write_sums

        study, analyses, layout = self.study, self.analysis.analyses, self.study.quality.layout
        tiles = cast(Markers, analyses[Markers.name]).regions
        edges = distance_edges(layout) * layout.resolution
        families: list[tuple[Features, Places, Callable[[int], str]]] = [
            (tiles, tile_places(study, tiles.loci), lambda n: _tile_name(tiles, layout.names, n)),
            (
                band_features(len(edges) - 1),
                distance_places(edges),
                lambda band: f"distance:{edges[band]}-{edges[band + 1]}",
            ),
        ]
        scored = cast(GeneScores, analyses[GeneScores.name])
        if (genes := scored.genes) is not None:
            bodies = chromosome_indices(genes, study.quality.stored), genes.start, genes.end
            places = stretch_places(study, *bodies, further={"gene": genes.name})
            if scored.features:
                families.append((scored.features, places, lambda n: str(genes.name[n])))
            else:
                write_tests(self.out, "genes", [], places)
        tested, columns, loci = {}, [], list[dict[str, Any]]()
        for features, places, name_of in families:
            tested[features.name] = kept, _, strongest = self._test_counts(features, places)
            columns.append(Columns(features, kept, list(map(name_of, kept.tolist()))))
            if features.name != "distances":
                loci += [self._locus(features, name_of, *locus) for locus in strongest]
        path = self.out / "conditions/sums.h5ad"
        write_sums(path, self.cohort, layout.names, columns, self._sums_of)
        self._test_abundance()

        loci = distinct_loci(loci)
        components, explained = principal_components(tested["regions"].products)
        return {
            "components": components,
            "explained": explained,
            "locus_values": np.array([locus.pop("values") for locus in loci]),
            "loci": loci,
        }

    def second_pass(self) -> None:
        """Write the tables of boundaries and compartments."""
        study, analyses = self.study, self.analysis.analyses
        domains = cast(Domains, analyses[Domains.name])
        self._test_counts(domains.features, stretch_places(study, *domains.boundaries.places))

        compartments = cast(Compartments, analyses[Compartments.name])
        chromosome, start, end = bins_of(compartments.score_layout)
        names = np.array(compartments.score_layout.names)[chromosome]
        further = {"oriented": (~np.isin(names, compartments.model["unoriented"])).astype(str)}
        families = []
        for group, model in enumerate(self.cohort.models):
            if model.terms:
                by_sample = self.sums.total(f"compartments.{group}")[model.samples].toarray()
                of_cells = self.sums.total(f"compartments.{group}.products")
                cells = int(self.cohort.cells[:, group].sum())
                comparison = compare_scores(ScoreSums(by_sample, of_cells), model, cells)
                families += families_of(self.cohort.labels[group], comparison)
        places = stretch_places(study, chromosome, start, end, further=further)
        write_tests(self.out, "compartments", families, places)

    def _sums_of(self, features: Features, group: int) -> SampleSums:
        samples = self.cohort.models[group].samples
        if not len(samples):
            return SampleSums.read(features, no_sums(features, 0))
        return SampleSums.read(features, self.sums.total(f"{features.name}.{group}")[samples])

    def _test_counts(self, features: Features, places: Places) -> _Tested:
        """Write the table of one family of counted features."""
        cohort, samples = self.cohort, len(self.cohort.design)
        compare = self._comparer(features)

        def of_group(group: int) -> tuple[Array, list[Family], Array, list[SamplePoints]]:
            sums = self._sums_of(features, group)
            has_enough = has_enough_contacts(sums)
            if not has_enough.any() or (comparison := compare(group, sums)) is None:
                return has_enough, [], np.zeros((samples, samples)), []
            return (
                has_enough,
                families_of(cohort.labels[group], comparison),
                sample_products(comparison, samples),
                strongest_points(comparison, cohort, group),
            )

        is_kept, products = np.zeros(len(features), bool), np.zeros((samples, samples))
        families, points = list[Family](), list[SamplePoints]()
        for parts in thread_map(of_group, self.groups, self.threads):
            is_kept, families = is_kept | parts[0], families + parts[1]
            products, points = products + parts[2], points + parts[3]
        q_values = write_tests(self.out, features.name, families, places)
        q_value_of = {
            (family.group, family.contrast, feature): q_value
            for family, of_family in zip(families, q_values, strict=True)
            for feature, q_value in zip(family.feature[:OFFERED_LOCI], of_family, strict=False)
        }
        strongest = [
            (locus, float(q_value_of[key]))
            for locus in points
            if (key := (cohort.labels[locus.group], locus.contrast, locus.feature)) in q_value_of
        ]
        return _Tested(np.flatnonzero(is_kept), products, strongest)

    def _comparer(self, features: Features) -> Callable[[int, SampleSums], Comparison | None]:
        """Return the function that tests a group's sums, net of copy number where that applies."""
        cohort, dosage, peers = self.cohort, feature_dosage(self.analysis, features), None
        if features.exposure == "stratum":
            # The tiles of one size and distance share their exposure, whatever their fold.
            peers = features.stratum % (features.strata // FOLDS)

        def compare(group: int, sums: SampleSums) -> Comparison | None:
            products = self.sums.total(f"{features.name}.{group}.products").toarray()
            given = sums, products, cohort.models[group], int(cohort.cells[:, group].sum())
            if dosage is None:
                return compare_counts(*given, peers=peers)
            control, *others = (
                (cohort.member == group) & (cohort.cell_class == number)
                for number in range(len(cohort.classes))
            )
            steps = [dosage.crosses_step(control, other) for other in others if other.any()]
            return compare_counts(
                *given,
                dosage=lambda tested: dosage.expected(cohort.sample_cells(group), tested),
                excluded=np.any(steps, axis=0) if steps else None,
                peers=peers,
            )

        return compare

    def _test_abundance(self) -> None:
        cohort = self.cohort
        contrasts = families_of("", compare_abundance(cohort.cells, cohort.design))
        # The features are the groups, and each is a family of its own.
        families = [
            family.take(family.feature == group)._replace(group=cohort.labels[group])
            for group in self.groups
            for family in contrasts
            if group in family.feature
        ]
        write_tests(self.out, "abundance", families, lambda *_: {})

    def _locus(
        self,
        features: Features,
        name_of: Callable[[int], str],
        points: SamplePoints,
        q_value: float,
    ) -> dict[str, Any]:
        chromosome, *ends = (int(values[points.feature]) for values in features.loci)
        return {
            "group": str(self.cohort.labels[points.group]),
            "contrast": points.contrast,
            "gene": name_of(points.feature) if features.name == "genes" else None,
            "chromosome": self.study.quality.layout.names[chromosome],
            "ends": ends,
            "p_value": float(points.p_value),
            "q_value": q_value,
            "values": points.values,
        }


def _tile_name(tiles: Features, chromosomes: tuple[str, ...], tile: int) -> str:
    chromosome, start1, end1, start2, end2 = (values[tile] for values in tiles.loci)
    return f"{chromosomes[chromosome]}:{start1}-{end1}:{start2}-{end2}"
