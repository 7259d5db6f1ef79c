"""`python -m scuddo.running.warm`: compile every kernel, so that an image ships with its cache."""

import logging

import numpy as np

import scuddo


def warm() -> None:
    """Run each method, with landmarks, on a few random maps."""
    logging.getLogger("scuddo").setLevel(logging.ERROR)
    maps = {"chr1": np.triu(np.random.default_rng(0).poisson(0.5, (24, 30, 30)))}
    scuddo.run_arrays(maps, k=2, no_qc=True, landmarks=12, method="scuddo")
    scuddo.run_arrays(maps, k=2, no_qc=True, landmarks=12, method="refined")


if __name__ == "__main__":
    warm()
