"""Files that are versions of one cell, such as its raw, clean and imputed contacts."""

import operator
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import reduce

from scuddo._messages.errors import InputError
from scuddo._messages.wording import counted, some
from scuddo.inputs.file_names import stem, unpacked_name, version_words, without_version
from scuddo.inputs.opening import base_name
from scuddo.inputs.sheets.roles import option

EVERY_VERSION = "all"
# The version of a file whose name lacks the words that tell its others apart.
_UNMARKED = "plain"
# What could name a step or a setting of a pipeline: a word in lower case, a mapping quality or a
# bin size. Other numbers, capitals and barcodes are how cells are named.
_STEP = re.compile(r"(?i:(?<![a-z])(?:map)?q_?\d+)|\d+(?:000|[km]b?)\b|(?<![A-Za-z])[a-z]{2,}")
# A cell's own name may have dots, as `brain.p7_001` has.
_MOST_FIELDS = 3

# For each cell, the words that say of each of its files which version it is.
_Versions = dict[str, dict[int, list[str]]]


def other_versions(names: Mapping[int, str], wanted: str | None, input: str) -> set[int]:
    """The files among `names` that are not of the `wanted` version.

    Without a choice, it stops if any cell has several.
    """
    if wanted == EVERY_VERSION:
        return set()
    cells = min((_by_cell(names, fields) for fields in sorted({0, _cell_fields(names)})), key=len)
    several = [files for files in cells.values() if len(set(map(tuple, files.values()))) > 1]
    if not several:
        return _siblings(names, wanted.lower()) if wanted else set()
    # What all versions have in their paths tells none apart, and what none has names no version.
    seen = [Counter(words) for files in several for words in files.values()]
    common = reduce(operator.and_, seen)
    telling = {word for words in seen for word in words - common}
    versions = {
        file: ".".join(word for word in Counter(words) - common if word in telling) or _UNMARKED
        for files in cells.values()
        for file, words in files.items()
    }
    counts = Counter(versions[file] for files in several for file in files)
    if wanted and wanted.lower() in counts:
        return {f for f, version in versions.items() if version in counts.keys() - {wanted.lower()}}
    example = [names[file] for file in several[0]]
    if len(set(map(base_name, example))) == len(example):
        example = list(map(base_name, example))
    missing = f"no file is of the version '{wanted}'. " if wanted else ""
    totals = Counter(versions.values())
    raise InputError(
        "\n    ".join(
            [
                f"{input}: {missing}There are several versions of {counted(len(several), 'cell')}, "
                f"such as {some(example, 3)}. Only one can be read.",
                *(
                    f"To read the {counted(totals[version], 'file')} of the version {version}, "
                    f"give {option('--file-version', version)}"
                    for version in sorted(counts, key=lambda v: ("clean" not in v, v))
                ),
                f"If they are different cells, give --file-version {EVERY_VERSION}",
            ]
        )
    )


def version_offers(names: Mapping[int, str], pairs: Sequence[tuple[int, int]]) -> list[str]:
    """The values of `--file-version` that would keep one of each pair of files, as advice."""
    if not all(file in names for pair in pairs for file in pair):
        return []
    first, second = (set(_words(names[file])) for file in pairs[0])
    dropped = {word: _siblings(names, word) for word in sorted(first ^ second)}
    return [
        f"To read the version {word}, give {option('--file-version', word)}"
        for word, files in dropped.items()
        if all((one in files) != (other in files) for one, other in pairs)
    ]


def _words(name: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W_]+", name.lower()))


def _siblings(names: Mapping[int, str], word: str) -> set[int]:
    """The files whose path is that of another, but with `word` replaced or left out."""
    paths = {file: _words(name) for file, name in names.items()}
    rests = {w[:n] + w[n + 1 :] for w in paths.values() for n in range(len(w)) if w[n] == word}
    return {
        file
        for file, w in paths.items()
        if word not in w and any(w[:n] + w[n + 1 :] in rests for n in range(len(w) + 1))
    }


def _by_cell(names: Mapping[int, str], fields: int) -> _Versions:
    """A cell is named by so many of a name's fields between dots, or by all of them for 0."""
    cells: _Versions = {}
    for file, name in names.items():
        folder, bare = name.rpartition("/")[0], ".".join(stem(name).split(".")[: fields or None])
        suffixes = unpacked_name(name)[len(bare) :].lower().split(".")[1:]
        cell = without_version(bare)
        # In a folder for each cell, `contacts.pairs` is the plain one beside `impute.pairs`.
        if re.fullmatch("contacts?", cell, re.IGNORECASE):
            cell, suffixes = "", [cell.lower(), *suffixes]
        folders = filter(None, map(without_version, folder.split("/")))
        words = [*version_words(f"{folder}/{bare}"), *suffixes]
        cells.setdefault("/".join([*folders, cell]), {})[file] = words
    return cells


def _cell_fields(names: Mapping[int, str]) -> int:
    """How many fields name the cell, if several cells have the same suffixes after those. Else 0.

    The suffixes of a cell must differ in a step, as in `a.mm10.mapq_30` and `a.mm10.no_filter`.
    """
    stems = [stem(name).split(".") for name in names.values()]
    for fields in range(1, _MOST_FIELDS + 1):
        suffixes: dict[str, set[str]] = {}
        for parts in stems:
            suffixes.setdefault(".".join(parts[:fields]), set()).add(".".join(parts[fields:]))
        sets = Counter(frozenset(of_cell) for of_cell in suffixes.values() if len(of_cell) > 1)
        are_steps = all(len({tuple(_STEP.findall(s)) for s in own}) == len(own) for own in sets)
        if are_steps and max(sets.values(), default=0) > 1:
            return fields
    return 0
