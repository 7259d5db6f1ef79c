"""A helper process draws some of the report's parts, and changes none of its files."""

import errno
import json
import os
import time
from functools import partial

import numpy as np
import pytest

from scuddo._compute.processes import child
from scuddo.outputs.report.charts import Part, Picture, Section
from scuddo.outputs.report.drawing import panels
from scuddo.outputs.report.writing import written

pytestmark = pytest.mark.slow


def embedding(flag):
    """Stays in this process, and holds it until the next part has been taken."""
    deadline = time.monotonic() + 300
    while not flag.exists() and time.monotonic() < deadline:
        time.sleep(0.05)
    return Part([Section("a", "First", "", "text")], {"printed": panels(1, 1, 1, 1)[0]})


def drawn(flag):
    flag.write_text(str(os.getpid()))
    figure, (axes,) = panels(1, 1, 2, 2)
    axes.imshow(np.eye(5))
    return Part([Section("b", "Second", "", Picture("shown", "A map"))], {"shown": figure})


def full_disk(flag):
    flag.touch()
    raise OSError(errno.ENOSPC, "No space left on device", "plots/x.png")


def write(flag, parts, out, helper):
    with written(flag, partial(list, parts), out / "multiqc", out / "plots", helper) as finish:
        finish()
    return {path.name: path.read_bytes() for path in out.glob("*/*")}


def test_the_files_are_the_same_with_a_helper(tmp_path):
    flag = tmp_path / "flag"
    with child("scuddo.outputs.report.writing", os.environ) as helper:
        helped = write(flag, [embedding, drawn], tmp_path / "two", helper)
    assert flag.read_text() == str(helper.process.pid)
    assert helped == write(flag, [embedding, drawn], tmp_path / "one", None)
    assert json.loads(helped["scuddo_b_mqc.json"])["section_name"] == "2. Second"
    assert {"printed.png", "printed.pdf", "shown.png", "shown.pdf"} < set(helped)


def test_a_full_disk_in_the_helper_is_a_full_disk(tmp_path):
    with (
        child("scuddo.outputs.report.writing", os.environ) as helper,
        pytest.raises(OSError, match=r"No space left.*x\.png"),
    ):
        write(tmp_path / "flag", [embedding, full_disk], tmp_path, helper)
