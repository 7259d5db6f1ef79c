"""One run with everything switched on, and a browser that opens local files."""

import os
import shutil
from dataclasses import dataclass, field
from typing import Any

import h5py
import pytest
from playwright.sync_api import sync_playwright

import scuddo
from scuddo.io.results import read_table, write_table
from tests.report.support import HOSTILE

_FLAGS = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A run with no report, on cells whose ids, labels, batches and column names are hostile."""
    folder = tmp_path_factory.mktemp("hostile")
    scuddo.simulate(folder, cells=90, batches=2, planted=0.03, depth=2000, chromosomes="18,19")
    sheet = read_table(folder / "cells.tsv")
    with h5py.File(folder / "cells.scool", "r+") as file:
        for row, text in enumerate(HOSTILE):
            name = text.replace("/", "|")
            file["cells"].move(sheet["cell"][row], name)
            sheet["cell"][row] = name
    sheet["label"][-len(HOSTILE) - 1 :] = [*HOSTILE, ""]
    sheet["batch"] = [HOSTILE[batch == "batch_1"] for batch in sheet["batch"]]
    sheet["=age/years"] = [str(row) for row in range(90)]
    sheet["well"] = [f"{row:03d}" for row in range(90)]
    sheet["cluster"] = ["theirs"] * 90
    write_table(folder / "cells.tsv", sheet)
    scuddo.run(
        folder / "cells.scool",
        metadata=folder / "cells.tsv",
        outdir=folder / "out",
        k="3,2",
        min_contacts=1000,
        batch_column="batch",
        landmarks=50,
        diagonals=15,
        no_report=True,
    )
    return folder / "out"


@dataclass
class Visit:
    """An open page, its errors, and whatever it asked for beyond its own file."""

    page: Any
    errors: list = field(default_factory=list)
    requests: list = field(default_factory=list)


@pytest.fixture(scope="module")
def visit():
    if not (chromium := shutil.which("chromium")):
        if os.environ.get("CI") == "true":
            pytest.fail("chromium is not on PATH")
        pytest.skip("chromium is not on PATH, so the report cannot be opened")

    def open_page(path):
        seen = Visit(browser.new_page(viewport={"width": 1400, "height": 900}, offline=True))
        page, own = seen.page, (path.as_uri(), "data:", "blob:")
        page.on("pageerror", lambda error: seen.errors.append(str(error)))
        page.on("console", lambda line: line.type == "error" and seen.errors.append(line.text))
        page.on("request", lambda ask: ask.url.startswith(own) or seen.requests.append(ask.url))
        page.goto(path.as_uri())
        page.wait_for_function(
            "[...document.querySelectorAll('.mqc-section .hc-plot, .scuddo-scatter')]"
            ".every((plot) => plot.querySelector('.trace'))"
        )
        return seen

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=_FLAGS.split())
        yield open_page
        browser.close()
