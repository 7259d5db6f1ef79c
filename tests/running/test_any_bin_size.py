"""Under auto, the refined method takes input in bins that do not divide 1 Mb."""

import pytest
from sklearn.metrics import adjusted_rand_score

import scuddo
from scuddo.outputs.formats.coolers import write_scool
from scuddo.simulation.nuclei import Nuclei
from scuddo.simulation.settings import Simulation


@pytest.mark.slow
@pytest.mark.parametrize(("size", "resolution"), [(30_000, 990_000), (2_500_000, 2_500_000)])
def test_auto_takes_the_nearest_multiple(size, resolution, tmp_path):
    given = {"types": 2, "depth": 4000, "chromosomes": "18,19", "difference": 0.5}
    nuclei, path = Nuclei(Simulation(format="pairs", cells=30, **given)), tmp_path / "cells.scool"
    write_scool(
        path, nuclei.layout.at(size), [(f"c{n}", nuclei.binned(n, size)) for n in range(30)]
    )
    options = {"k": 2, "no_qc": True, "no_report": True, "threads": 1}
    result = scuddo.run(path, method="refined", outdir=tmp_path / "out", **options)
    assert (result.metrics["stored_resolution"], result.metrics["resolution"]) == (size, resolution)
    assert result.metrics["scale_weights"][0]["bin_size"] <= max(size, 60_000)
    assert adjusted_rand_score(nuclei.design.kinds, result.cells.cluster) > 0.5
    with pytest.raises(scuddo.InputError, match="cannot give 1Mb"):
        scuddo.run(path, method="refined", resolution="1Mb", **options)
