"""What a library would cost in place of each piece of our own.

    uv run python -m benchmarks.libraries [--cells 5000] [--repeats 1] [PIECE ...]

Each side is a whole process. The library's side has that one piece exchanged.
"""

import argparse
import resource
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import scuddo
from benchmarks.measure import Command, measure, print_table, side_by_side
from scuddo._compute.compact_csr import CompactCsr
from scuddo._genome.maps import Array, Layout
from scuddo.embedding.refined.kernels import BandFeatures

_REAL = Path(__file__).resolve().parents[2] / "shared" / "data" / "ramani2017"


def scipy_minimise(
    objective: Callable[[Array], tuple[float, Array]],
    point: Array,
    first_step: float,
    iterations: int,
    tolerance: float,
) -> Array:
    """SciPy's L-BFGS, with our memory, first step and rule for stopping."""
    from scipy.optimize import minimize

    value, gradient = objective(point)
    # SciPy's first step has length 1, so that is the unit in which it is shown the problem.
    values, unit = [value], first_step * float(np.linalg.norm(gradient))

    def at(moves: Array) -> Array:
        moved: Array = point + (unit * moves).astype(np.float32).reshape(point.shape)
        return moved

    def flat(moves: Array) -> tuple[float, Array]:
        found = objective(at(moves)) if moves.any() else (value, gradient)
        return found[0], unit * found[1].ravel()

    def watch(intermediate_result: Any) -> None:
        values.append(intermediate_result.fun)
        if len(values) > 3 and values[-4] - values[-1] < 3 * tolerance:
            raise StopIteration

    options = {"maxcor": 6, "maxiter": iterations, "maxls": 8, "ftol": 0, "gtol": 0}
    start = np.zeros(point.size)
    return at(minimize(flat, start, method="L-BFGS-B", jac=True, callback=watch, options=options).x)


def cooler_scool(
    path: Path, layout: Layout, cells: Iterable[tuple[str, Any]], assembly: str | None = None
) -> Path:
    """`cooler.create_scool`, without its checks and with our compression."""
    import cooler
    import pandas as pd

    from scuddo.outputs.formats.coolers import genome_wide

    names = ("bin1_id", "bin2_id", "count")
    tables = {
        name: pd.DataFrame(dict(zip(names, genome_wide(layout, cell), strict=True)))
        for name, cell in cells
    }
    bins = cooler.binnify(pd.Series(layout.sizes, layout.names), layout.resolution)
    options: dict[str, Any] = dict.fromkeys(("boundscheck", "dupcheck", "triucheck"), False)
    options["h5opts"] = {"compression": "gzip", "compression_opts": 1, "shuffle": True}
    path.parent.mkdir(parents=True, exist_ok=True)
    cooler.create_scool(str(path), bins, tables, assembly=assembly, ordered=True, **options)
    return path


def scipy_products(matrix: CompactCsr) -> Any:
    """The matrix with SciPy's products, and so with its eight bytes an entry."""
    rows = matrix.rows(0, len(matrix))
    methods = {
        "times": lambda _, block: rows @ block,
        "transposed_times": lambda _, block: rows.T @ block,
        "rows": lambda _, start, stop: rows[start:stop],
    }
    empty = np.empty(0)
    return type("ScipyCsr", (CompactCsr,), methods)(matrix.indptr, empty, empty, matrix.width)


def _scipy_features(matrix: CompactCsr, *others: Any) -> BandFeatures:
    return BandFeatures(scipy_products(matrix), *others)


_EXCHANGES: dict[str, tuple[str, Callable[..., Any]]] = {
    "scool": ("scuddo.outputs.formats.coolers.write_scool", cooler_scool),
    "lbfgs": ("scuddo.embedding.published.mds.minimise", scipy_minimise),
    "products": ("scuddo.embedding.refined.kernels.BandFeatures", _scipy_features),
}


def exchanged() -> None:
    """The command, with the library's form of the piece that its first argument names, if any."""
    from scuddo.cli.main import main

    if exchange := _EXCHANGES.get(sys.argv.pop(1)):
        patch(*exchange).start()
    main()


def _command(piece: str, line: list[object], outdir: Path) -> Command:
    start = [sys.executable, "-c", "from benchmarks.libraries import exchanged; exchanged()"]
    return Command([*start, piece, *line, "--outdir", outdir], 2, outdir)


def _compare(what: str, piece: str, line: list[object], work: Path, repeats: int) -> list[str]:
    sides = {side: _command(side, line, work / side) for side in ("own", piece)}
    own, library = (cost.seconds for cost in side_by_side(sides, repeats).values())
    return [what, f"{own:.1f} s", f"{library:.1f} s", f"{library / own - 1:+.0%}"]


def _from_pairs(piece: str, cells: int, times: int, work: Path, repeats: int) -> list[str]:
    """A whole run of `refined`, on the same number of pairs in so many `times` the cells."""
    cells, depth, folder = cells * times, 10_000 // times, work / f"pairs_{times}"
    if not folder.exists():
        scuddo.simulate(folder, cells=cells, types=5, depth=depth, format="pairs", difference=0.2)
    run: list[object] = ["run", "--input", folder / "cells.pairs.gz", "--method", "refined"]
    return _compare(f"{piece}: a run of {cells:,} cells", piece, run, work, repeats)


def _agreement(work: Path) -> list[str]:
    """How far the distances in V move on real cells."""
    from scipy.spatial.distance import pdist

    line = ["run", "--input", _REAL / "cells.scool", "--no-qc", "--no-report", "--k", 4]
    distances = []
    for side in ("own", "lbfgs"):
        measure(_command(side, [*line, "--method", "scuddo"], work / side))
        distances.append(pdist(scuddo.load(work / side).embedding))
    return [
        "L-BFGS: distances in V on `ramani2017`",
        "",
        "",
        f"r = {np.corrcoef(distances)[0, 1]:.3f}",
    ]


def _full_disk(work: Path) -> list[str]:
    """How a simulation ends when no file can grow beyond 300 kB."""

    def limit() -> None:
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    lines = (_command(side, ["simulate"], work / side).line for side in ("own", "scool"))
    ends = (subprocess.run([*map(str, n)], capture_output=True, preexec_fn=limit) for n in lines)
    codes = (end.returncode for end in ends)
    told = [signal.Signals(-code).name if code < 0 else f"exit code {code}" for code in codes]
    return ["`.scool` on a full disk", *told, ""]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pieces", nargs="*", default=[*_EXCHANGES, "full-disk"])
    parser.add_argument("--cells", type=int, default=5000)
    parser.add_argument("--repeats", type=int, default=1)
    asked = parser.parse_args()
    simulate = ["simulate", "--cells", asked.cells, "--types", 5, "--depth", 10_000]
    rows = []
    with tempfile.TemporaryDirectory(prefix="scuddo-") as folder:
        work = Path(folder)
        if "scool" in asked.pieces:
            rows.append(_compare("`.scool`: a simulation", "scool", simulate, work, asked.repeats))
        if "lbfgs" in asked.pieces:
            if _REAL.is_dir():
                rows.append(_agreement(work))
            measure(_command("own", simulate, work / "cells"))
            run = ["run", "--input", work / "cells/cells.scool", "--method", "scuddo", "--no-qc"]
            run += ["--k", 5, "--no-report"]
            rows.append(_compare("L-BFGS: a run without report", "lbfgs", run, work, asked.repeats))
        for piece, times in (("products", 1), ("products", 6)):
            if piece in asked.pieces:
                rows.append(_from_pairs(piece, asked.cells, times, work, asked.repeats))
        if "full-disk" in asked.pieces:
            rows.append(_full_disk(work))
    title = f"Our own pieces and the libraries', on {asked.cells:,} simulated cells and two cores"
    print_table(title, ["piece", "own", "library", "change"], rows)


if __name__ == "__main__":
    main()
