"""Cell ids from file names."""

import re

from scuddo.inputs.genome.names import parse_name
from scuddo.inputs.opening import base_name

_CONTACT_WORDS = (
    r"[ms]?cool|hic|pairs|pairsam|con|contacts?|(?:all)?validpairs|(?:new_)?adj|hicpro|ncc"
)
_PACKED = r"b?gz|bz2|xz|zstd?|lz4"
_FORMAT_WORDS = (
    rf"{_CONTACT_WORDS}|matrix|mtx|coo|3c|bedpe|bg2|bed|txt|[tc]sv|tab|dat|npy|(?:raw)?observed"
)
_EXTENSIONS = re.compile(rf"(?<=.)(?:\.(?:{_FORMAT_WORDS}|{_PACKED}))+$", re.IGNORECASE)
# What tools and studies call a step of their processing, or the size of a matrix's bins.
_VERSION_WORDS = (
    r"raw|clean(?:ed)?\d?|imputed?\d?(?:[._]round\d)?|(?:un)?filtered|nodups?|rmdup"
    r"|dedup(?:ed|licated)?|(?:un)?phased|unisex|sorted|norm(?:ali[sz]ed)?|iced|balanced"
    r"|mapq\d+|\d+[km]b"
)
_VERSION = re.compile(rf"(?<![^\W_])(?:{_VERSION_WORDS})(?![^\W_])", re.IGNORECASE)
_CONTACT_EXTENSION = re.compile(_CONTACT_WORDS)
_PER_CHROMOSOME = re.compile(
    r"(.+)[_.-](chr(?:om(?:osome)?)?_?[0-9A-Z]{1,5}(?:_.+)?)", re.IGNORECASE
)
_CHROMOSOME_FIRST = re.compile(r"(chr[0-9A-Z]{1,2})[_.-](.+)", re.IGNORECASE)
# What may follow the chromosome in the name of a matrix.
_ABOUT_MATRIX = re.compile(
    r"(?:[_.-](?:\d+[km]|\d+000|dense|sparse|mat|matrix|counts?|intra|observed|none|bp"
    rf"|{_VERSION_WORDS}))+$",
    re.IGNORECASE,
)
_TWO_CHROMOSOMES = re.compile(
    r"(?:(.*)[_.-])?(chr[0-9A-Z]{1,5})[_.-](chr[0-9A-Z]{1,5})", re.IGNORECASE
)
_ARCHIVE = re.compile(rf"(.+?)\.(?:tar(?:\.(?:{_PACKED}))?|t[gx]z|tbz2?|zip)", re.IGNORECASE)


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


def folder_name(name: str) -> str:
    """The last part of a folder's path. An archive counts as a folder, without its extensions."""
    base = base_name(name)
    return archive[1] if (archive := _ARCHIVE.fullmatch(base)) else base


def version_words(name: str) -> list[str]:
    """The words of a name that say which version of a cell it is, such as `raw` or `clean`."""
    return [word.lower() for word in _VERSION.findall(name)]


def without_version(name: str) -> str:
    """`a.clean` as `a`, and `raw_a` as `a`."""
    return re.sub(r"^[\0_. -]*\0[_. -]?|[_. -]?\0", "", _VERSION.sub("\0", name))


def is_between_chromosomes(name: str) -> bool:
    """Whether a matrix is named after two chromosomes, as in `cell_chr1_chr2.txt`."""
    both = _TWO_CHROMOSOMES.fullmatch(_ABOUT_MATRIX.sub("", stem(name)))
    if not both or not all(map(_is_chromosome, both.groups()[1:])):
        return False
    return parse_name(both[2]) != parse_name(both[3])


def cell_and_chromosome(name: str) -> tuple[str, str] | None:
    """The two parts of a name such as `cell_chr1.txt` or `cell/chr1.txt`, in either order."""
    bare, folder = _ABOUT_MATRIX.sub("", stem(name)), folder_name(name.rpartition("/")[0])
    if (both := _TWO_CHROMOSOMES.fullmatch(bare)) and both[2] == both[3]:
        bare = bare[: both.end(2)]
    if _is_chromosome(bare):
        return folder or bare, bare
    if match := _PER_CHROMOSOME.fullmatch(bare):
        return match[1], match[2]
    if (match := _CHROMOSOME_FIRST.fullmatch(bare)) and _is_chromosome(match[1]):
        return match[2], match[1]
    return (stem(name), folder) if _is_chromosome(folder) else None


def _is_chromosome(word: str) -> bool:
    return word.lower().startswith("chr") and parse_name(word).is_main
