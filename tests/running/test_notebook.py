"""In a real Jupyter kernel: progress, the summary, and plots that stay inline."""

import nbformat
import pytest
from nbclient import NotebookClient

pytestmark = pytest.mark.slow


def test_every_plot_of_a_fresh_kernel_is_shown(cells, tmp_path):
    sources = [
        f"import scuddo\npath = {str(cells / 'cells.scool')!r}\n"
        "result = scuddo.run(path, method='refined', k=3)\nresult",
        "result.plot.markers();",
        "result.plot.embedding(basis='embedding');",
        "import matplotlib.pyplot as plt\nplt.plot([1, 2]);",
    ]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code) for code in sources])
    NotebookClient(notebook, kernel_name="python3").execute(cwd=str(tmp_path))
    run, *plots = ([output.get("data", {}) for output in cell.outputs] for cell in notebook.cells)
    assert run[0]["text/plain"] == "scuddo: done"
    assert "scuddo result" in run[-1]["text/html"]
    assert [sum("image/png" in data for data in outputs) for outputs in plots] == [1, 1, 1]
