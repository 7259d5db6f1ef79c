"""How the pipeline spreads a study over tasks: its fan-outs, what they stage, its longest chain.

    uv run --group dev python -m benchmarks.pipeline_shape [--beside CHECKOUT] [-- --method refined]

The chain is what a cluster with nodes to spare waits for: each of its tasks queues once, and then
computes. `--beside` runs another checkout too. What follows `--` goes to the pipeline.
"""

import argparse
import re
import tempfile
from collections import defaultdict
from functools import cache
from pathlib import Path

from benchmarks.measure import print_table
from tests.pipeline.runs import ROOT, Pipeline, Run, launcher

_SITE = "trace.raw = true\ndag.file = 'graph.dot'\n"
_HEADER = (
    "checkout",
    "processes",
    "IMPUTE tasks",
    "EMBED tasks",
    "staged into IMPUTE / stored",
    "longest IMPUTE, CPU s",
    "longest chain, tasks",
    "longest chain, CPU s",
)


def cpu_seconds(task: dict[str, str]) -> float:
    share = float(task["%cpu"]) / 100 if task["%cpu"] != "-" else 1.0
    return float(task["realtime"]) / 1000 * share


def longest_chain(graph: str, weights: dict[str, float]) -> float:
    """The heaviest path through Nextflow's graph of processes, in the DOT language."""
    names = dict(re.findall(r'(?m)^(v\d+) \[label="(?:\w+:)*(\w+)"\]', graph))
    before = defaultdict(list)
    for source, target in re.findall(r"(v\d+) -> (v\d+)", graph):
        before[target].append(source)

    @cache
    def up_to(node: str) -> float:
        return weights.get(names.get(node, ""), 0) + max(map(up_to, before[node]), default=0)

    return max(map(up_to, names))


def describe(run: Run, graph: str) -> list[object]:
    def bytes_in(process: str, pattern: str, *, staged: bool) -> int:
        files = (path for task in run.of(process) for path in Path(task["workdir"]).glob(pattern))
        return sum(path.stat().st_size for path in files if path.is_symlink() == staged)

    slowest = {name: max(map(cpu_seconds, run.of(name))) for name in run.executed}
    stored = bytes_in("INGEST", "contacts_*", staged=False)
    return [
        len(slowest),
        len(run.of("IMPUTE")),
        len(run.of("EMBED")),
        f"{bytes_in('IMPUTE', '*', staged=True) / stored:.2f}",
        f"{slowest['IMPUTE']:.1f}",
        f"{longest_chain(graph, dict.fromkeys(slowest, 1.0)):.0f}",
        f"{longest_chain(graph, slowest):.0f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure the pipeline's fan-outs and chain.")
    parser.add_argument(
        "--input", type=Path, default=ROOT.parent / "shared/data/lee2019/cells.scool"
    )
    parser.add_argument("--beside", type=Path, help="another checkout, with its kernels compiled")
    parser.add_argument("parameters", nargs="*", help="for the pipeline")
    given = parser.parse_args()

    rows = []
    for checkout in filter(None, [given.beside, ROOT]):
        with tempfile.TemporaryDirectory(prefix="scuddo-shape-") as folder:
            pipeline = Pipeline(launcher(), checkout.resolve(), Path(folder))
            typed = ("--input", given.input.resolve(), "--threads", "1", *given.parameters)
            run = pipeline.run(*typed, config=_SITE, seconds=None)
            rows.append([checkout.name, *describe(run, Path(folder, "graph.dot").read_text())])
    print_table("The pipeline's shape", _HEADER, rows)


if __name__ == "__main__":
    main()
