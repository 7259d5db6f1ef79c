"""The version of what scuddo stores. It is apart from the records, so that it loads no NumPy."""

from pathlib import Path

from scuddo._messages.errors import InputError

FORMAT_VERSION = 1


def check_version(path: Path, version: object) -> None:
    """Refuse a file that a later release wrote."""
    if not isinstance(version, int) or version > FORMAT_VERSION:
        raise InputError(
            f"{path}: format version {version} is newer than this scuddo reads "
            f"({FORMAT_VERSION}). Upgrade scuddo."
        )
