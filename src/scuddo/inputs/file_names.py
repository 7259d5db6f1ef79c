"""Cell ids from file names."""

import re

from scuddo.inputs.genome.names import parse_name
from scuddo.inputs.opening import decode

_CONTACT_WORDS = r"[ms]?cool|hic|pairs|pairsam|con|contacts?|(?:all)?validpairs|(?:new_)?adj|hicpro"
_EXTENSIONS = re.compile(
    rf"(?<=.)(?:\.(?:{_CONTACT_WORDS}|matrix|3c|bedpe|bg2|bed|txt|[tc]sv|tab|dat|b?gz|bz2|xz))+$",
    re.IGNORECASE,
)
_CONTACT_EXTENSION = re.compile(_CONTACT_WORDS)
_PER_CHROMOSOME = re.compile(
    r"(.+)[_.-](chr(?:om(?:osome)?)?_?[0-9A-Z]{1,5}(?:_.+)?)", re.IGNORECASE
)


def base_name(name: str) -> str:
    """The last part of a path, as valid text whatever the locale made of its bytes."""
    base = name.replace("\\", "/").rstrip("/").rpartition("/")[2]
    return base if base.isascii() else decode(base.encode("utf-8", "surrogateescape"))


def stem(name: str) -> str:
    """A file's name without its folder and known extensions. Other dots stay."""
    return _EXTENSIONS.sub("", base_name(name))


def extension(name: str) -> str:
    """The last extension before any of compression, in lower case."""
    bare = re.sub(r"\.(b?gz|bz2|xz)$", "", base_name(name).lower())
    return bare.rpartition(".")[2] if "." in bare else ""


def named_as_contacts(name: str) -> bool:
    """Whether the name ends as only a contact file's does."""
    return bool(_CONTACT_EXTENSION.fullmatch(extension(name)))


def cell_and_chromosome(name: str) -> tuple[str, str] | None:
    """The two parts of a name such as `cell_chr1.txt`, or of `cell/chr1.txt`."""
    own = stem(name)
    if own.lower().startswith("chr") and parse_name(own).is_main:
        return base_name(name.rpartition("/")[0]) or own, own
    match = _PER_CHROMOSOME.fullmatch(own)
    return (match[1], match[2]) if match else None
