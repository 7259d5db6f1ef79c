"""One file of many cells, most of them empty droplets."""

import json
from pathlib import Path

import pytest

from tests.pipeline.runs import assert_same_results, result_files, table
from tests.reads import bytes_read, counting_reads

pytestmark = [pytest.mark.pipeline, pytest.mark.usefixtures("kernels")]


def side_tables(droplets, folder):
    """Options for tables under another assay's barcodes, a blacklist, and a track of two values."""
    cells = table(droplets / "cells.tsv")
    described = [
        f"rna_{n},{row['label']},donor_{n % 6},{'treated' if n % 6 < 3 else 'control'},{n % 7}\n"
        for n, row in enumerate(cells)
    ]
    texts = {
        "barcode-map": "".join(f"rna_{n}\t{row['cell']}\n" for n, row in enumerate(cells)),
        "metadata": "id,label,donor,treatment,age\n" + "".join(described),
        "cells": "".join(f"rna_{n}\n" for n in range(len(cells))),
        "blacklist": "chr19\t0\t5000000\n",
        "compartment-track": "chrom start end GC E1\nchr19 0 9e6 .4 1\nchr19 9e6 5e7 .5 2\n",
    }
    for name, text in texts.items():
        (folder / name).write_text(text)
    files = [word for name in texts for word in (f"--{name}", folder / name)]
    return [*files, "--track-columns", "value=E1"]


def test_it_is_staged_and_read_once_and_gives_the_commands_results(
    make_pipeline, droplets, tmp_path
):
    pairs, pipeline = droplets / "cells.pairs", make_pipeline()
    arguments = ["--input", pairs, "--method", "refined", "--chunk-size", "35", "--no-report"]
    listed = [row["cell"] for row in table(droplets / "cells.tsv")[:5]]
    (pipeline.folder / "some.txt").write_text("\n".join(listed))
    arguments += ["--imputed-maps", "500kb", "--imputed-cells", "some.txt"]
    arguments += side_tables(droplets, tmp_path)
    arguments += ["--sample-column", "donor", "--condition-column", "treatment"]
    arguments += ["--covariates", "age"]
    pipeline.scuddo("run", *arguments, "--outdir", "command")
    hooked = counting_reads(pairs, tmp_path, pipeline.checkout / "src")
    pipeline.environment["PYTHONPATH"] = hooked["PYTHONPATH"]
    run = pipeline.run(*arguments)
    assert bytes_read(tmp_path) == pytest.approx(pairs.stat().st_size, rel=0.01)

    def staged(task):
        return [path.resolve() for path in Path(task["workdir"]).iterdir() if path.is_symlink()]

    assert [task["process"] for task in run.tasks if pairs.resolve() in staged(task)] == ["INGEST"]
    chunks = [sum(path.name.startswith("contacts_") for path in staged(task)) for task in run.tasks]
    assert (max(chunks), len(run.of("COUNT"))) == (1, 2)
    cells = table(pipeline.results / "cells.tsv")
    assert len(cells) == 60 and all(row["label"] for row in cells)
    metrics = (pipeline.results / "metrics.json").read_text()
    assert metrics.count("through the barcode map") == 2
    assert "in blacklisted regions" in metrics and "value: 'E1'" in metrics
    assert_same_results(pipeline.results, pipeline.folder / "command")
    names = result_files(pipeline.results)
    assert {"conditions/samples.tsv", "conditions/sums.h5ad", "copy_number/segments.seg"} <= names
    assert any(name.startswith("conditions/maps/") for name in names)
    assert json.loads(metrics)["covariates"] == ["age"]
    assert len(run.of("IMPUTE_MAPS")) == len(run.of("IMPUTE")) > 1
    maps = [
        (pipeline.folder / name / "imputed.scool").read_bytes() for name in ("results", "command")
    ]
    assert maps[0] == maps[1]
