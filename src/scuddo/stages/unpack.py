"""Replace the archives of a listing by their members. It runs only if there are any."""

from collections.abc import Sequence
from pathlib import Path

from scuddo._settings import Settings
from scuddo.inputs.archives import unpack_listing
from scuddo.inputs.listing import Listing, save_listing


def unpack(listing: Listing, archives: Sequence[Path], out: Path, settings: Settings) -> Path:
    """Write the members below `out/members`, and their listing as `out/unpacked.json`."""
    (out / "members").mkdir(exist_ok=True)
    unpacked = unpack_listing(listing, archives, out / "members", settings.max_unpacked_gb)
    return save_listing(out / "unpacked.json", unpacked)
