"""A browser that opens local files."""

import os
import shutil
from dataclasses import dataclass, field
from typing import Any

import pytest
from playwright.sync_api import sync_playwright

_FLAGS = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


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
