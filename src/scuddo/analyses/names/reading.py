"""Reads the file of `--expression`, and checks it against the genes."""

from scuddo._messages.errors import InputError
from scuddo._messages.wording import counted, some
from scuddo.analyses.base import Prepared
from scuddo.analyses.names.expression import log_expression
from scuddo.analyses.names.table import read_mean_table
from scuddo.biology.intervals import gene_key
from scuddo.inputs.opening import Named, kind_of, read_start
from scuddo.store.annotation import Genes

# Tables of all genes match about half of a GTF's, most of which are not coding. One that matches
# under a twentieth is cut down to markers, or names its genes in another way.
_FEW_MATCHES = 0.05


def read_expression(file: Named, type_column: str | None, genes: Genes | None) -> Prepared:
    """The file's `Expression` as a model. It keeps all genes, as `describe` may be given others."""
    if genes is None:
        raise InputError("--expression needs the genes' positions. Give --genes too.")
    notes: list[str] = []
    if kind_of(read_start(*file, 4096)) == "hdf5":
        from scuddo.analyses.names.atlas import read_atlas

        means = read_atlas(file, type_column)
    else:
        keys = set(map(gene_key, [*genes.gene_id.tolist(), *genes.symbol.tolist()]))
        # A bare number is more likely a cluster or a value than a gene's Entrez id.
        keys = {key for key in keys if key and not key.isdecimal()}
        means = read_mean_table(file, type_column, lambda name: gene_key(name) in keys, notes)
    expression, scale = log_expression(means, file.name)
    matched = int((expression.rows_of(genes) >= 0).sum())
    if not matched:
        raise InputError(
            f"{file.name}: none of its genes ({some(means.names[0], 3)}) is among those of --genes "
            f"on the chromosomes in use ({some(genes.name, 3)}). Name the genes alike in both."
        )
    if matched < _FEW_MATCHES * len(genes):
        notes.append(
            f"{file.name}: has only {matched:,} of the {len(genes):,} genes of --genes, so few "
            "groups may get a name. Give all genes, named alike in both files."
        )
    reading = (
        f"{file.name}: {counted(len(expression.types), 'cell type')}, read as {scale} "
        f"({means.origin}). Of its {len(expression.values):,} genes that differ between the types, "
        f"{matched:,} were matched to --genes."
    )
    return Prepared(expression._asdict(), reading, notes)
