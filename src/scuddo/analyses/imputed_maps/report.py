"""The report's check of the imputed maps."""

import numpy as np

from scuddo._messages.wording import counted
from scuddo.analyses.imputed_maps.held_out import HeldOutRow, mean_correlations
from scuddo.outputs.report.charts import MAPS, Lines, ReportPart, Section, Series
from scuddo.outputs.report.colours import GREY, PALETTE
from scuddo.outputs.report.findings import Findings
from scuddo.outputs.report.markup import bin_size


def held_out_section(findings: Findings) -> ReportPart:
    check, title = findings.metrics.get("imputation"), "The imputed maps, checked"
    if not check or check["held_out_r"] is None:
        return ReportPart([])
    rows = findings.rows("imputed_held_out.tsv", HeldOutRow)
    diagonals = np.unique([row.diagonal for row in rows])
    raw, imputed, pseudobulk = np.transpose(
        [mean_correlations([row for row in rows if row.diagonal == d]) for d in diagonals]
    )
    series = [
        Series("Raw", GREY, diagonals, raw),
        Series("Pseudobulk", PALETTE[1], diagonals, pseudobulk),
        Series("Imputed", PALETTE[0], diagonals, imputed),
    ]
    text = (
        f"<code>imputed.scool</code> has the maps of {counted(check['cells'], 'cell')} in bins of "
        f"{bin_size(check['resolution'])}. To check them, a fifth of the contacts was held out, "
        "and maps were imputed from the rest. Along a diagonal, a cell's imputed map correlates "
        f"with its held-out contacts at a mean r of {check['held_out_r']:.3f}, its raw map at "
        f"{check['held_out_r_raw']:.3f}, and the pseudobulk of all cells at "
        f"{check['held_out_r_pseudobulk']:.3f}. Only the gain over the pseudobulk is specific to "
        "the cell. The held-out contacts are noisy too, so no map could reach 1."
    )
    chart = Lines(title, "Diagonal", "Held-out r", series, dots=True)
    return ReportPart([Section("held_out", title, text, chart)], chapter=MAPS)


def method_sentences(findings: Findings) -> list[str]:
    if not (check := findings.metrics.get("imputation")):
        return []
    method = (
        "by the published diffusion"
        if check["method"] == "diffusion"
        else "as a mixture of each cell's raw and smoothed contacts, its two-step random walk and "
        "the pseudobulk of all cells, with weights fitted leave-one-contact-out"
    )
    return [f"Single-cell maps were imputed in bins of {bin_size(check['resolution'])}, {method}."]
