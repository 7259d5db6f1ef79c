"""Unpack the archives of the input. This stage runs only if there are any."""

from collections.abc import Sequence
from pathlib import Path

from scuddo._settings import Settings
from scuddo.inputs.archives import unpack_listing
from scuddo.inputs.listing import Listing, save_listing


def unpack(listing: Listing, archives: Sequence[Path], out: Path, settings: Settings) -> Path:
    """Write `out/unpacked.json`, a listing with each archive replaced by its members.

    Parameters
    ----------
    listing
        The files of the input.
    archives
        Where the listing's archives are now, in its order.
    out
        The folder to write to. The members go below `out/members`.
    settings
        The settings of the run, which limit the unpacked size.
    """
    (out / "members").mkdir(exist_ok=True)
    unpacked = unpack_listing(listing, archives, out / "members", settings.max_unpacked_gb)
    return save_listing(out / "unpacked.json", unpacked)
