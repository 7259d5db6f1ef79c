"""What tells one state of the code from another, so that no work of an older one is resumed."""

import hashlib
from functools import cache
from pathlib import Path

from scuddo._version import __version__


@cache
def code_fingerprint() -> str:
    """The version, and a digest of the package's source: it changes whenever the code does."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    return f"{__version__}+{digest.hexdigest()[:12]}"
