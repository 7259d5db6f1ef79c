"""How much longer the pipeline takes than `scuddo run`, on ramani2017. The target is 60 s.

    uv run python benchmarks/pipeline_overhead.py [--profile podman]

Both run as whole processes, in turns, from files on disk to clusters, on the same cores.
Unset any OPENBLAS_CORETYPE first: it does not reach a container, and changes the rounding.
"""

import argparse
import csv
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TARGET_SECONDS = 60


def timed(command: list[str]) -> tuple[float, dict[str, str]]:
    """Seconds that `command` takes in an empty folder, and each cell's cluster."""
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "PYTHONDONTWRITEBYTECODE": "",
    }
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        seconds = time.perf_counter() - started
        if done.returncode:
            sys.exit(done.stdout + done.stderr)
        with Path(folder, "results/cells.tsv").open(encoding="utf-8", newline="") as file:
            rows = csv.DictReader(file, delimiter="\t")
            return seconds, {row["cell"]: row["cluster"] for row in rows}


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the pipeline against scuddo run.")
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared/data/ramani2017")
    parser.add_argument("--profile", help="such as podman; by default tasks use this environment")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--threads", type=int, default=2)
    given = parser.parse_args()

    data = given.data.resolve()
    shared = ["--input", f"{data}/cells.scool", "--metadata", f"{data}/cells.tsv", "--k", "4"]
    shared += ["--no-qc", "--no-report", "--threads", str(given.threads)]
    nextflow = shutil.which("nextflow") or str(ROOT / "tests/pipeline/engine.py")
    profile = ["-profile", given.profile] if given.profile else []
    command = [sys.executable, "-m", "scuddo", "run", *shared]
    pipeline = [nextflow, "run", str(ROOT), *profile, *shared]

    timed(command)  # compiles the kernels, and fills the file cache
    turns = [(timed(command), timed(pipeline)) for _ in range(given.repeats)]
    alone, piped = (statistics.median(turn[side][0] for turn in turns) for side in (0, 1))
    moved = max(len(first[1].items() - second[1].items()) for first, second in turns)
    print(f"scuddo run: {alone:.1f} s (median of {given.repeats}, {given.threads} threads)")
    print(f"pipeline ({given.profile or 'no container'}): {piped:.1f} s")
    print(f"overhead: {piped - alone:.1f} s (target: at most {TARGET_SECONDS} s)")
    print(f"cells in another cluster: {moved}")


if __name__ == "__main__":
    main()
