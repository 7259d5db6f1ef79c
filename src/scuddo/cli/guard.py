"""What every command and `bin/` script does around its work: logging and exit codes."""

import ctypes
import gc
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from scuddo._messages.errors import InputError
from scuddo._messages.progress import log

BAD_INPUT = 2
# What a shell reports for a process that the kernel killed for memory; Nextflow retries on it.
OUT_OF_MEMORY = 137
_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_MAX, _M_ARENA_MAX = -1, -2, -4, -8


class _Lines(logging.Handler):
    """Writes to whatever `sys.stderr` is at the time, as progress bars redirect it."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + record.getMessage(), file=sys.stderr, flush=True)


@contextmanager
def short_lived() -> Iterator[None]:
    """Trade a little memory for time. For a whole process, never for a caller of the library.

    Collecting garbage during imports, and again at exit, takes half a second. Handing freed
    arrays back to the system, only to fault them in again, takes a tenth of a large run. So
    all threads share one heap, and reuse what any has freed.
    """
    gc.set_threshold(200_000)
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_ARENA_MAX, 1)
        mallopt(_M_MMAP_MAX, 0)
        mallopt(_M_TRIM_THRESHOLD, 2**28)
        mallopt(_M_TOP_PAD, 2**26)
    try:
        yield
    finally:
        gc.freeze()


@contextmanager
def guarded() -> Iterator[None]:
    """Log to standard error, and end on a plain message where the fault is not a bug."""
    handler, level = _Lines(), log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        raise SystemExit(BAD_INPUT) from None
    except MemoryError:
        print("Error: out of memory. Use fewer threads or landmarks.", file=sys.stderr)
        raise SystemExit(OUT_OF_MEMORY) from None
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        print(
            f"Error: {where}{error.strerror or error}. Earlier results are whole.", file=sys.stderr
        )
        raise SystemExit(1) from None
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
