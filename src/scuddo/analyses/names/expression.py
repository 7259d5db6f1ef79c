"""An RNA reference as scuddo keeps it: the log expression of each gene in each cell type."""

from typing import NamedTuple

import numpy as np

from scuddo._genome.maps import Array
from scuddo._messages.errors import InputError
from scuddo._messages.wording import some
from scuddo.biology.intervals import gene_key
from scuddo.store.annotation import Genes

# No logarithm of expression is larger: a gene with every read of a million has a log2 of 20.
LARGEST_LOGARITHM = 25
# More than the finest atlas of one tissue has. It bounds what every task is handed.
MOST_TYPES = 500
# The titles of columns of types and of genes, as `column_key` writes them, the likeliest first.
TYPE_COLUMNS = (
    *("celltype", "celltypes", "celltypelabel", "celltypename", "subclass", "subclasslabel"),
    *("subclassname", "annotation", "cellannotation", "type", "label", "class", "classlabel"),
    *("clustername", "clusterlabel", "cluster"),
)
GENE_COLUMNS = (
    *("gene", "genes", "genesymbol", "genesymbols", "symbol", "genename", "genenames"),
    *("featurename", "feature", "features", "hgncsymbol", "mgisymbol", "geneid", "geneids"),
    *("featureid", "ensembl", "ensemblid", "ensemblgeneid", "entrez", "entrezid", "name", "id"),
)


class MeanExpression(NamedTuple):
    """What a file holds, before its scale is made uniform.

    Attributes
    ----------
    names
        One or more columns that name the genes, such as their symbols and their ids.
    values
        (genes, types): the mean expression, or NaN.
    are_counts
        Whether the values are known to be on a linear scale.
    origin
        Where in the file the values and the types were found, for the log.
    """

    names: list[list[str]]
    types: list[str]
    values: Array
    are_counts: bool
    origin: str


class Expression(NamedTuple):
    """`values` (genes, types) are logarithms. `keys` (columns, genes) are made by `gene_key`."""

    keys: Array
    types: list[str]
    values: Array

    def rows_of(self, genes: Genes) -> Array:
        """Each gene's row, by its id or else its symbol, or -1. Of equals, the first counts."""
        row_of: dict[str, int] = {}
        for column in self.keys.tolist():
            for row, key in enumerate(column):
                row_of.setdefault(key, row)
        row_of.pop("", None)
        pairs = zip(genes.gene_id.tolist(), genes.symbol.tolist(), strict=True)
        rows = [row_of.get(gene_key(id), row_of.get(gene_key(symbol), -1)) for id, symbol in pairs]
        return np.array(rows, int)


def log_expression(means: MeanExpression, file_name: str) -> tuple[Expression, str]:
    """The genes that differ between the types, as logarithms, and the scale that the file had.

    Counts become log2(1 + counts per million), so that the types' depths cancel.
    """
    if not 2 <= len(means.types) <= MOST_TYPES:
        raise InputError(
            f"{file_name}: has {len(means.types):,} cell types ({some(means.types, 3)}), and 2 to "
            f"{MOST_TYPES} are needed, as each is compared with the others. Check the file and "
            "--expression-column."
        )
    values, known = means.values, np.nan_to_num(means.values)
    is_linear = known.min(initial=0) >= 0 and (
        means.are_counts or known.max(initial=0) > LARGEST_LOGARITHM
    )
    if is_linear:
        values = np.log2(1 + 1e6 * values / known.sum(axis=0).clip(1e-12))
    highest, lowest = np.fmax.reduce(values, axis=1), np.fmin.reduce(values, axis=1)
    varies = highest > lowest
    if not varies.any():
        raise InputError(f"{file_name}: no gene's expression differs between the cell types.")
    keys = np.array([[gene_key(name) for name in column] for column in means.names])
    stored = values[varies].clip(-6e4, 6e4).astype(np.float16)
    return Expression(keys[:, varies], means.types, stored), "counts" if is_linear else "logarithms"
