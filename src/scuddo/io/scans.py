"""What the scan stage found in a batch of the listing's files."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from scuddo._errors import InputError
from scuddo.io.chrom_sizes import Sizes
from scuddo.io.documents import load_document, save_document
from scuddo.io.readers.model import Recipe, Source, stated, tupled


@dataclass
class Scans:
    """Each file, by its index in the listing, is in `sources`, `problems` or `others`.

    `others` are of no known format. `reach` has the farthest position seen on each chromosome,
    and where.
    """

    sources: dict[int, Source] = field(default_factory=dict)
    problems: dict[int, tuple[str, ...]] = field(default_factory=dict)
    others: dict[int, tuple[str, ...]] = field(default_factory=dict)
    reach: dict[str, tuple[int, str]] = field(default_factory=dict)

    def extend_reach(self, name: str, position: int, where: str) -> None:
        if name not in self.reach or position > self.reach[name][0]:
            self.reach[name] = position, where


def save_scans(path: Path, scans: Scans) -> Path:
    """Most files share their sizes, which are stored once."""
    sizes: dict[Sizes, int] = {}
    sources = [
        (
            file,
            stated(each)
            | {"recipe": stated(each.recipe), "sizes": sizes.setdefault(each.sizes, len(sizes))},
        )
        for file, each in scans.sources.items()
    ]
    content = {
        "sizes": list(sizes),
        "sources": sources,
        "problems": list(scans.problems.items()),
        "others": list(scans.others.items()),
        "reach": scans.reach,
    }
    return save_document(path, "scan", content)


def load_scans(paths: Iterable[Path], files: int) -> Scans:
    """The scans of all `files` as one, in whatever order `paths` come."""
    scans = Scans()
    reach = []
    for path in paths:
        stored = tupled(load_document(path, "scan"))
        for file, each in stored["sources"]:
            own = {"recipe": Recipe(**each["recipe"]), "sizes": stored["sizes"][each["sizes"]]}
            scans.sources[file] = Source(**each | own)
        scans.problems.update(stored["problems"])
        scans.others.update(stored["others"])
        reach.append((min((file for file, _ in stored["sources"]), default=0), stored["reach"]))
    for _, each in sorted(reach, key=lambda batch: batch[0]):
        for name, place in each.items():
            scans.extend_reach(name, *place)
    if {*scans.sources, *scans.problems, *scans.others} != set(range(files)):
        raise InputError("The scans do not cover the listing's files. Run without resume.")
    scans.sources = dict(sorted(scans.sources.items()))
    return scans
