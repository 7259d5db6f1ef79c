"""The stages of a local run from checked cells to V: impute, embed, place and fuse."""

from pathlib import Path

from scuddo._messages.progress import log
from scuddo._settings import Settings
from scuddo.running.reading import Checked, fan_out, per_chunk, spread
from scuddo.running.workspace import Finished


def by_band(imputed: Finished) -> list[list[Path]]:
    """The imputed files, as one list for each band."""
    bands: dict[int, list[Path]] = {}
    for path in imputed.files("band_*"):
        bands.setdefault(int(path.name.partition(".")[0].removeprefix("band_")), []).append(path)
    return [bands[band] for band in sorted(bands)]


def embed_landmarks(cells: Checked) -> tuple[Finished, Finished]:
    """Run the impute and embed stages, and return the folders of both."""
    space, quality = cells.space, cells.quality
    others = len(quality.order) - quality.landmarks
    if others and space.settings.method == "scuddo":
        log.info(
            "Embedding %s landmarks exactly and placing the other %s cells against them",
            f"{quality.landmarks:,}",
            f"{others:,}",
        )

    def impute_all(out: Path, settings: Settings) -> None:
        from scuddo.stages.impute import impute

        tasks = cells.imputations
        fan_out(
            lambda files, own_settings: impute(files, cells.kept, out, own_settings),
            tasks,
            settings,
            "Imputing",
        )

    imputed = space.stage("impute", cells.checked.key, impute_all)

    def embed_all(out: Path, settings: Settings) -> None:
        def embed_band(parts: list[Path]) -> None:
            from scuddo.stages.embed import embed

            embed(parts, out, settings, model=others > 0)

        if bands := by_band(imputed):
            spread(embed_band, bands, settings.workers, "Embedding diagonals")

    return imputed, space.stage("embed", imputed.key, embed_all)


def embed_cells(cells: Checked) -> Finished:
    """Run all four stages and return the last. The refined method has no work in embed or place."""
    imputed, embedded = embed_landmarks(cells)

    def place_all(out: Path, settings: Settings) -> None:
        def place_chunk(path: Path, own_settings: Settings) -> None:
            from scuddo.stages.place import place

            place(path, cells.kept, models, out, own_settings)

        if models := embedded.files("model_*"):
            per_chunk(place_chunk, cells.contacts, settings, "Placing chunks of cells")

    placed = cells.space.stage("place", embedded.key, place_all)

    def fuse_all(out: Path, settings: Settings) -> None:
        from scuddo.stages.fuse import fuse

        files = [*imputed.files("tracks_*"), *embedded.files("embedded_*"), *placed.files()]
        fuse(files, cells.qc, out, settings)

    return cells.space.stage("fuse", placed.key, fuse_all)
