"""How well groups are named from RNA, and cells typed from an earlier run, on real cells.

python -m benchmarks.naming expression
python -m benchmarks.naming reference
python -m benchmarks.naming picture --out docs/images/result.png
"""

import argparse
import logging
import shutil
import tempfile
from pathlib import Path
from typing import Any
from unittest import mock

import h5py
import numpy as np
import pandas as pd
from scipy.sparse import csr_matrix
from sklearn.neighbors import KNeighborsClassifier

import scuddo
from benchmarks.datasets import DATA, MEGABASE, THINNED, DataSet, data_set
from scuddo._genome.maps import Layout
from scuddo.analyses.names.matching import match_types
from scuddo.analyses.reference.classifier import assign
from scuddo.analyses.reference.folder import ReferenceFolder
from scuddo.analyses.reference.pixels import PixelGrid
from scuddo.analyses.reference.training import Trained, chromosome_sums, read_reference
from scuddo.inputs.opening import Named

ANNOTATION = DATA.parent / "annotation"
HUMAN: dict[str, Any] = {
    "genes": ANNOTATION / "hg19.genes.bed.gz",
    "expression": ANNOTATION / "human_cortex.expression.tsv.gz",
}
MOUSE: dict[str, Any] = {
    "genes": ANNOTATION / "mm10.genes.bed.gz",
    "expression": ANNOTATION / "mouse_cortex.expression.tsv.gz",
}
# So many shuffled tables for each group, and random groups of each type.
SHUFFLES, RANDOM_GROUPS = 100, 10
FIXED: dict[str, Any] = {"method": "refined", "no_qc": True, "threads": 1, "no_report": True}


def run(cells: DataSet, work: Path, rows: list[int] | None = None, **options: Any) -> scuddo.Result:
    """A run on these `rows` of a set, whose groups are its labels."""
    folder = Path(tempfile.mkdtemp(dir=work))
    given: dict[str, Any] = {
        **FIXED,
        "group_column": "label",
        **cells.options(folder, rows),
        **options,
    }
    if "metadata" not in given and len({row["path"].split("::")[0] for row in cells.rows}) == 1:
        # One .scool is read far faster than a samplesheet of its cells.
        sheet = pd.read_table(given["input"]).drop(columns="path")
        given |= {"input": cells.rows[0]["path"].split("::")[0], "metadata": sheet, "cells": sheet}
    return scuddo.run(outdir=folder / "results", **given)


def print_names(title: str, result: scuddo.Result) -> None:
    print(f"\n{title}")
    best = result.cluster_names.query("rank == 1").set_index("cluster")["score"]
    for group in result.metrics["description"]["groups"]:
        name, score = group["suggested_type"] or "-", best[group["name"]]
        print(f"  {group['name']:<16}{group['cells']:>4} cells  {score:4.1f}  {name}", flush=True)


def expression(work: Path) -> None:
    """Print the names of the labelled groups, and how often there is one where none should be."""
    rng = np.random.default_rng(0)
    for name, files in (("zhou2024_chr1", MOUSE), ("lee2019_thinned", HUMAN), ("lee2019", HUMAN)):
        with mock.patch("scuddo.analyses.names.match_types", wraps=match_types) as matching:
            result = run(data_set(DATA, name), work, **files)
        print_names(f"{name} by label", result)
        named = [
            bool(match_types(views, rng.permutation(signatures, axis=1)).suggested())
            for (views, signatures), _ in matching.call_args_list
            for _ in range(SHUFFLES)
        ]
        print(f"  with shuffled genes: {sum(named)} of {len(named)} groups named")
        cells, types = result.cells, result.cells["label"]
        if "subtype" in cells:
            print_names(f"{name} by subtype", described := result.describe("subtype"))
            is_excitatory = types == "Excitatory"
            print_names(
                "its excitatory cells alone", described.describe(cells["subtype"][is_excitatory])
            )
            # The classes mix several types, so the two commonest types stand in for them.
            types = cells["subtype"].str.extract("(Astro|Pvalb)")[0].dropna()
        named = []
        for _, members in types.groupby(types):
            groups = 2 if len(members) < 20 else 5
            for _ in range(RANDOM_GROUPS // groups):
                labels = pd.Series(rng.permutation(len(members)) % groups, members.index)
                described = result.describe(labels, name="random", threads=1)
                named += described.cluster_names.query("rank == 1")["suggested"].tolist()
        print(f"  random groups of one type: {sum(named)} of {len(named)} named", flush=True)


def trained_on(folder: Path) -> Trained:
    """A result as the reference for cells in its own bins."""
    results = Named(folder, folder.name)
    return Trained(**read_reference(results, ReferenceFolder(results).layout).model)


def typed(cells: DataSet, trained: Trained, work: Path) -> pd.DataFrame:
    """The types that `--reference` gives the cells of a set, without embedding them."""
    grid, pixels = PixelGrid(Layout.from_dict(trained.layout)), np.load(cells.pixels(work))
    with h5py.File(cells.rows[0]["path"].partition("::")[0]) as file:
        names, sizes = file["chroms/name"][:].astype(str), file["chroms/length"][:]
    layout = Layout(tuple(names.tolist()), tuple(sizes.tolist()), MEGABASE)
    pixel = grid.pixel_of(layout, pixels["chrom"], pixels["row"], pixels["col"])
    kept, shape = pixel >= 0, (len(cells.rows), len(grid))
    counts = csr_matrix((pixels["count"][kept], (pixels["cell"][kept], pixel[kept])), shape)
    sums = chromosome_sums(grid, counts, trained.weights).sum(axis=1)
    group, confidence, coordinates = assign(trained, np.arange(len(grid.layout.names)), sums)
    types = np.array([*trained.labels, ""])[group]
    table = pd.DataFrame(
        {"label": cells.labels, "reference_type": types, "reference_confidence": confidence}
    )
    if coordinates.size:
        voters = KNeighborsClassifier(5).fit(trained.embedding, trained.groups)
        table["placed_among"] = np.array(trained.labels)[voters.predict(coordinates)]
    return table


def print_accuracy(title: str, table: pd.DataFrame) -> None:
    is_right, has_none = table["reference_type"] == table["label"], table["reference_type"] == ""
    print(f"{title}: {is_right.mean():.1%} right, {has_none.mean():.1%} without a type", flush=True)
    if "placed_among" in table:
        print(f"  {(table['placed_among'] == table['label']).mean():.1%} placed among their type")


def print_calibration(table: pd.DataFrame) -> None:
    table = table.dropna().assign(right=lambda cells: cells["reference_type"] == cells["label"])
    confidence = table["reference_confidence"]
    for title, bins in (
        ("equal widths", pd.cut(confidence, np.linspace(0, 1, 6).tolist())),
        ("equal numbers", pd.qcut(confidence.rank(method="first"), 5, labels=False)),
    ):
        by_bin = table.groupby(bins, observed=True)
        summary = by_bin[["reference_confidence", "right"]].mean().assign(cells=by_bin.size())
        print(f"confidence in five bins of {title}\n{summary.round(3).to_string()}")


def reference(work: Path) -> None:
    """Print how well each donor of the cortex types the other, and deep cell lines shallow ones."""
    cortex = data_set(DATA, "lee2019")
    THINNED.update({f"lee2019_{depth}": depth for depth in (100, 250, 5000)})
    thinned = {
        depth: cortex.thinned(f"lee2019_{depth}", 0, work) for depth in (100, 250, 500, 5000)
    }
    is_younger = np.array(["21yr" in row["batch"] for row in cortex.rows])
    labels = np.array(cortex.labels)
    donors = (is_younger, ~is_younger)

    def folders_without(label: str | None) -> list[Path]:
        rows = (np.flatnonzero(donor & (labels != label)).tolist() for donor in donors)
        return [run(cortex, work, known).folder for known in rows]

    def across_donors(cells: DataSet, models: list[Trained]) -> pd.DataFrame:
        pairs = zip(donors, models, strict=True)
        return pd.concat(typed(cells, trained, work)[~donor] for donor, trained in pairs)

    folders = {label: folders_without(label) for label in (None, *np.unique(labels).tolist())}
    lines = run(data_set(DATA, "ramani2017"), work).folder
    for title in ("with its cells' contacts", "without them"):
        print(f"\nOne donor as the reference for the other, {title}")
        models = list(map(trained_on, folders[None]))
        tables = {depth: across_donors(cells, models) for depth, cells in thinned.items()}
        for depth, table in (*tables.items(), ("all", across_donors(cortex, models))):
            print_accuracy(f"{depth} contacts", table)
        print_calibration(pd.concat(tables[depth] for depth in (100, 250, 500)))
        for label in np.unique(labels).tolist():
            table = across_donors(thinned[5000], list(map(trained_on, folders[label])))
            untyped = (table["reference_type"] == "").groupby(table["label"] == label).mean()
            print(f"{label} left out: {untyped[True]:.0%} untyped, others {untyped[False]:.1%}")
        table = typed(data_set(DATA, "ramani2017_shallow"), trained_on(lines), work)
        print_accuracy("ramani2017 for ramani2017_shallow", table)
        print_calibration(table)
        for contacts in work.glob("*/results/contacts"):
            shutil.rmtree(contacts)


def picture(work: Path, out: Path) -> None:
    """Draw the clusters of the cortex with the names that scuddo gave them, for the README."""
    from matplotlib.figure import Figure
    from matplotlib.patheffects import withStroke
    from sklearn.metrics import adjusted_rand_score

    from scuddo.outputs.report.colours import cluster_colour
    from scuddo.outputs.report.drawing import figure_image, house_style
    from scuddo.outputs.report.heatmaps import draw_map, log_range
    from scuddo.outputs.report.sections.embedding import tsne

    result = run(data_set(DATA, "lee2019"), work, group_column=None, **HUMAN)
    cells, points = result.cells.loc[result.embedding.index], tsne(result.embedding.to_numpy(), 0)
    groups = result.metrics["description"]["groups"]
    names = {group["name"]: group["suggested_type"] or "no name" for group in groups}
    colours = {name: cluster_colour(cluster) for cluster, name in names.items()}
    colours |= (
        cells.groupby("label")["cluster"].agg(lambda c: cluster_colour(c.mode()[0])).to_dict()
    )
    agreement = adjusted_rand_score(cells["label"], cells["cluster"])
    with house_style():
        figure = Figure((10.4, 3.3), 160, layout="constrained")
        *scatters, right = np.ravel(np.array(figure.subfigures(1, 3)))
        titles = ("Clusters found and named by scuddo", f"Published types (ARI {agreement:.2f})")
        columns = (cells["cluster"].map(names), cells["label"])
        for panel, title, column in zip(scatters, titles, columns, strict=True):
            axes = panel.subplots()
            axes.scatter(*points.T, 20, column.map(colours).tolist(), linewidths=0, alpha=0.9)
            for name in column.unique():
                own = points[(column == name).to_numpy()]
                axes.annotate(
                    name,
                    (float(np.median(own[:, 0])), float(np.quantile(own[:, 1], 0.05))),
                    (0, -9),
                    textcoords="offset points",
                    ha="center",
                    va="top",
                    weight="bold",
                    color=colours[name],
                    path_effects=[withStroke(linewidth=3, foreground="white")],
                )
            axes.set(title=title, xlabel="t-SNE 1", ylabel="t-SNE 2", xticks=[], yticks=[])
            axes.margins(0.18, 0.12)
        right.suptitle("Pseudobulk maps, chr2", weight="bold", size=10)
        maps = np.array([result.map(cluster, "chr2", "1Mb") for cluster in names])
        maps /= np.triu(maps, 1).sum(axis=(1, 2), keepdims=True)
        grid = np.ravel(right.subplots(2, -(-len(names) // 2)))
        for axes, values, name in zip(grid, maps, names.values(), strict=False):
            draw_map(axes, values, log_range(maps), len(values))
            axes.set(xticks=[], yticks=[])
            axes.set_xlabel(name, color=colours[name], weight="bold")
        figure_image(figure).save(out, optimize=True)
    print_names("lee2019 by cluster", result)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("expression", "reference", "picture"))
    parser.add_argument("--out", type=Path, default=Path("result.png"), help="for the picture")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory(prefix="scuddo-naming-") as scratch:
        if arguments.part == "picture":
            picture(Path(scratch), arguments.out)
        else:
            {"expression": expression, "reference": reference}[arguments.part](Path(scratch))


if __name__ == "__main__":
    main()
