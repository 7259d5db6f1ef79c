"""Cell ids from file names."""

import re

from scuddo.inputs.genome.names import parse_name
from scuddo.inputs.opening import decode

_CONTACT_WORDS = (
    r"[ms]?cool|hic|pairs|pairsam|con|contacts?|(?:all)?validpairs|(?:new_)?adj|hicpro|ncc"
)
_PACKED = r"b?gz|bz2|xz|zstd?|lz4"
_EXTENSIONS = re.compile(
    rf"(?<=.)(?:\.(?:{_CONTACT_WORDS}|matrix|3c|bedpe|bg2|bed|txt|[tc]sv|tab|dat|npy|{_PACKED}))+$",
    re.IGNORECASE,
)
_CONTACT_EXTENSION = re.compile(_CONTACT_WORDS)
_PER_CHROMOSOME = re.compile(
    r"(.+)[_.-](chr(?:om(?:osome)?)?_?[0-9A-Z]{1,5}(?:_.+)?)", re.IGNORECASE
)
_CHROMOSOME_FIRST = re.compile(r"(chr[0-9A-Z]{1,2})[_.-](.+)", re.IGNORECASE)
# What may follow the chromosome in the name of a matrix.
_ABOUT_MATRIX = re.compile(
    r"(?:[_.-](?:\d+[km]b?|\d+000|dense|sparse|mat|matrix|raw|counts?))+$", re.IGNORECASE
)
_ARCHIVE = re.compile(rf".+\.(?:tar(?:\.(?:{_PACKED}))?|t[gx]z|tbz2?|zip)", re.IGNORECASE)


def base_name(name: str) -> str:
    """The last part of a path, as valid text whatever the locale made of its bytes."""
    base = name.replace("\\", "/").rstrip("/").rpartition("/")[2]
    return base if base.isascii() else decode(base.encode("utf-8", "surrogateescape"))


def stem(name: str) -> str:
    """A file's name without its folder and known extensions. Other dots stay."""
    return _EXTENSIONS.sub("", base_name(name))


def unpacked_name(name: str) -> str:
    """A file's name without its folder and any extension of compression."""
    return re.sub(rf"\.({_PACKED})$", "", base_name(name), flags=re.IGNORECASE)


def extension(name: str) -> str:
    """The last extension before any of compression, in lower case."""
    bare = unpacked_name(name).lower()
    return bare.rpartition(".")[2] if "." in bare else ""


def named_as_contacts(name: str) -> bool:
    """Whether the name ends as only a contact file's does."""
    return bool(_CONTACT_EXTENSION.fullmatch(extension(name)))


def named_as_archive(name: str) -> bool:
    return bool(_ARCHIVE.fullmatch(base_name(name)))


def cell_and_chromosome(name: str) -> tuple[str, str] | None:
    """The two parts of a name such as `cell_chr1.txt` or `cell/chr1.txt`, in either order."""
    bare, folder = _ABOUT_MATRIX.sub("", stem(name)), base_name(name.rpartition("/")[0])
    if _is_chromosome(bare):
        return folder or bare, bare
    if match := _PER_CHROMOSOME.fullmatch(bare):
        return match[1], match[2]
    if (match := _CHROMOSOME_FIRST.fullmatch(bare)) and _is_chromosome(match[1]):
        return match[2], match[1]
    return (stem(name), folder) if _is_chromosome(folder) else None


def _is_chromosome(word: str) -> bool:
    return word.lower().startswith("chr") and parse_name(word).is_main
