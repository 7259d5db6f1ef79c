"""The tools that the paper compares itself with, each through its own code. Needs no scuddo.

paper_peers.py TOOL PIXELS.npz K OUT.npy       the tool's embedding of all cells, from 1 Mb pixels

Run it with a Python that has scHiCluster, scHiCTools and Fast-Higashi. docs/accuracy.md has their
versions.
"""

import json
import pickle
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

_MB = 10**6


def _maps(table: pd.DataFrame, chromosomes: int) -> Iterator[tuple[int, int, pd.DataFrame]]:
    """Each cell's pixels on each chromosome, empty ones too."""
    found = dict(list(table.groupby(["cell", "chrom"])))
    for cell, chrom in np.ndindex(table.cell.max() + 1, chromosomes):
        yield cell, chrom, found.get((cell, chrom), table[:0])


def schicluster(table: pd.DataFrame, bins: Any, k: int, work: Path) -> Any:
    """`hicluster_cpu` at its defaults (Zhou et al. 2019), and the components that it clusters."""
    from schicluster.schicluster import hicluster_cpu

    for cell, chrom, pixels in _maps(table, len(bins)):
        # It reads a file of under two rows as a vector. Two empty pixels change no map.
        rows = np.vstack([pixels[["row", "col", "count"]], np.zeros((2, 3))])
        np.savetxt(work / f"{cell}_chr{chrom}.txt", rows, "%d")
    cells = [str(work / str(cell)) for cell in range(table.cell.max() + 1)]
    sizes = {str(chrom): n * _MB - 1 for chrom, n in enumerate(bins)}
    components = hicluster_cpu(cells, sizes, k, ncpus=1)[1]
    return components[:, : int(min(len(cells), bins[-1] ** 2) * 0.2) - 1]


def hicrep(table: pd.DataFrame, bins: Any, k: int, work: Path) -> Any:
    """HiCRep and MDS as scHiCTools has them: a 3 x 3 mean filter, 10 strata and 2 dimensions."""
    from scHiCTools import scHiCs

    for cell, chrom, pixels in _maps(table, len(bins)):
        entries = pixels["count"].astype(float), (pixels.row, pixels.col)
        upper = sparse.csr_matrix(entries, (bins[chrom],) * 2)
        (work / str(cell)).mkdir(exist_ok=True)
        sparse.save_npz(work / f"{cell}/chr{chrom}.npz", upper + sparse.triu(upper, 1).T, False)
    folders = [str(work / str(cell)) for cell in range(table.cell.max() + 1)]
    sizes = {f"chr{chrom}": int(n) * _MB for chrom, n in enumerate(bins)}
    cells = scHiCs(folders, sizes, _MB, format="npz", operations=["convolution"])
    return np.real(cells.learn_embedding("HiCRep", "MDS"))


def fast_higashi(table: pd.DataFrame, bins: Any, k: int, work: Path) -> Any:
    """Rank 64, as its default of 256 exceeds most sets' cells, with both kinds of imputation."""
    import torch
    from fasthigashi.FastHigashi_Wrapper import FastHigashi

    if not torch.cuda.is_available():
        # It pins its tensors for a GPU even where there is none, which PyTorch refuses.
        torch.Tensor.pin_memory = lambda tensor: tensor
    cells, names = int(table.cell.max()) + 1, [f"chr{chrom}" for chrom in range(len(bins))]
    name = np.array(names)[table.chrom]
    ends = {"chrom1": name, "pos1": table.row * _MB, "chrom2": name, "pos2": table.col * _MB}
    files = [work / f"{cell}.tsv" for cell in range(cells)]
    for cell, contacts in pd.DataFrame(ends | {"count": table["count"]}).groupby(table.cell):
        contacts.to_csv(files[cell], sep="\t", index=False)
    (work / "filelist.txt").write_text("".join(f"{file}\n" for file in files))
    sizes = (f"{name}\t{n * _MB - 1}\n" for name, n in zip(names, bins, strict=True))
    (work / "sizes.tsv").write_text("".join(sizes))
    (work / "label_info.pickle").write_bytes(pickle.dumps({"cell": list(range(cells))}))
    config = {
        "data_dir": str(work),
        "temp_dir": str(work / "temp"),
        "genome_reference_path": str(work / "sizes.tsv"),
        "input_format": "higashi_v2",
        "header_included": True,
        "chrom_list": names,
        "resolution": _MB,
        "resolution_fh": [_MB],
    }
    (work / "config.json").write_text(json.dumps(config))
    steps = {"filter": False, "do_conv": True, "do_rwr": True, "do_col": False, "no_col": False}
    model = FastHigashi(str(work / "config.json"), None, None, off_diag=100, **steps)
    model.fast_process_data()
    model.prep_dataset()
    model.run_model(rank=(rank := min(64, cells - 1)))
    found = model.fetch_cell_embedding(final_dim=rank, restore_order=True)
    return found["embed_l2_norm_correct_coverage_fh"]


TOOLS = {"schicluster": schicluster, "hicrep": hicrep, "fast_higashi": fast_higashi}


def main(tool: str, path: str, k: str, out: str) -> None:
    pixels = dict(np.load(path))
    bins = pixels.pop("bins")
    with TemporaryDirectory() as work:
        np.save(out, TOOLS[tool](pd.DataFrame(pixels), bins, int(k), Path(work)))


if __name__ == "__main__":
    main(*sys.argv[1:])
