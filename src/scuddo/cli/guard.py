"""What every command and `bin/` script does around its work: logging and exit codes."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from scuddo._errors import InputError
from scuddo._progress import log

BAD_INPUT = 2
# What a shell reports for a process that the kernel killed for memory; Nextflow retries on it.
OUT_OF_MEMORY = 137


class _Lines(logging.Handler):
    """Writes to whatever `sys.stderr` is at the time, as progress bars redirect it."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + record.getMessage(), file=sys.stderr, flush=True)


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
