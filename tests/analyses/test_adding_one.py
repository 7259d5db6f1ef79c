"""The analysis that `docs/architecture.md` gives as its example works as that page says."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.slow

PAGE = Path(__file__).parents[2] / "docs/architecture.md"
# The module's line in the tuple, and then a run as any user makes it.
RUN = """
import sys
import scuddo.analyses
from diagonal import DiagonalShare

scuddo.analyses.ANALYSES += (DiagonalShare,)
result = scuddo.run(sys.argv[1], outdir="out", method="refined", k=3, no_qc=True, chunk_size=40)
print(result.diagonal_shares.share.tolist())
"""


def test_one_module_and_one_line_give_a_file_a_column_a_table_and_a_section(cells, tmp_path):
    (module,) = re.findall(r"```python\n(.*?)```", PAGE.read_text(), re.S)
    (tmp_path / "diagonal.py").write_text(module)
    line = [sys.executable, "-c", RUN, cells / "cells.scool"]
    printed = subprocess.check_output(line, cwd=tmp_path, text=True)

    table = pd.read_table(tmp_path / "out/cells.tsv")
    expected = 1 - table.off_diagonal_contacts / table.used_contacts
    np.testing.assert_allclose(table.diagonal_share, expected, atol=1e-4)
    by_group = pd.read_table(tmp_path / "out/diagonal_shares.tsv").share.tolist()
    assert by_group == pytest.approx(expected.groupby(table.cluster).mean().tolist(), abs=2e-3)
    assert json.loads(printed) == by_group
    assert "Contacts on the diagonal" in (tmp_path / "out/multiqc_report.html").read_text()
