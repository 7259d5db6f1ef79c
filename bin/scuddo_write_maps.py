#!/usr/bin/env python3
"""Join the chromosomes' imputed maps into one file."""

from scuddo.cli.task import HERE, File, Files, Number, run_task
from scuddo.stages.write_maps import write_maps
from scuddo.store.quality import load_quality


def main(threads: Number, qc: File, maps: Files = None) -> None:
    write_maps(maps or [], load_quality(qc), HERE, threads)


if __name__ == "__main__":
    run_task(main)
