"""The log, and progress: bars on a terminal, plain lines anywhere else."""

import logging
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

log = logging.getLogger("scuddo")

_Item = TypeVar("_Item")
_SECONDS_BETWEEN_LINES = 10


def track(items: Iterable[_Item], total: int, what: str) -> Iterator[_Item]:
    """Yield `items`, and show how many of `total` are done."""
    started = last = time.monotonic()
    if sys.stderr.isatty() and log.isEnabledFor(logging.INFO):
        from rich.console import Console
        from rich.progress import track as bar

        yield from bar(items, what, total=total, console=Console(stderr=True), transient=True)
    else:
        for done, item in enumerate(items, 1):
            yield item
            if time.monotonic() - last > _SECONDS_BETWEEN_LINES:
                last = time.monotonic()
                log.info("%s: %d of %d", what, done, total)
    log.info("%s: done in %.1f s", what, time.monotonic() - started)


@contextmanager
def working(what: str) -> Iterator[None]:
    """Announce a step that has nothing to count, and log its time now and then while it lasts."""
    started, finished = time.monotonic(), threading.Event()

    def remind() -> None:
        # The pauses grow, so that a step of hours does not fill the log.
        while not finished.wait(max(_SECONDS_BETWEEN_LINES, (time.monotonic() - started) / 4)):
            log.info("%s: %.0f s so far", what, time.monotonic() - started)

    log.info("%s", what)
    (reminder := threading.Thread(target=remind, daemon=True)).start()
    try:
        yield
    finally:
        finished.set()
        reminder.join()
