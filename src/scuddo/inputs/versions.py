"""Files that are versions of one cell, such as its raw, clean and imputed contacts."""

import operator
import re
from collections import Counter
from collections.abc import Mapping
from functools import reduce

from scuddo._messages.errors import InputError
from scuddo._messages.wording import counted, some
from scuddo.inputs.file_names import stem, unpacked_name, version_words, without_version
from scuddo.inputs.opening import base_name

EVERY_VERSION = "all"
# The version of a file whose name lacks the words that tell its others apart.
_UNMARKED = "plain"


def other_versions(names: Mapping[int, str], wanted: str | None, input: str) -> set[int]:
    """The files among `names` that are not of the `wanted` version.

    Without a choice, it stops if any cell has several.
    """
    if wanted == EVERY_VERSION:
        return set()
    cells: dict[str, dict[int, list[str]]] = {}
    for file, name in names.items():
        folder, bare = name.rpartition("/")[0], stem(name)
        extensions = unpacked_name(name)[len(bare) :].lower().split(".")[1:]
        cell = without_version(bare)
        # In a folder for each cell, `contacts.pairs` is the plain one beside `impute.pairs`.
        if re.fullmatch("contacts?", cell, re.IGNORECASE):
            cell, extensions = "", [cell.lower(), *extensions]
        folders = filter(None, map(without_version, folder.split("/")))
        words = [*version_words(f"{folder}/{bare}"), *extensions]
        cells.setdefault("/".join([*folders, cell]), {})[file] = words
    several = [files for files in cells.values() if len(set(map(tuple, files.values()))) > 1]
    if not several:
        return set()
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
    found = f"no file is of the version '{wanted}'. " if wanted else ""
    totals = Counter(versions.values())
    raise InputError(
        "\n    ".join(
            [
                f"{input}: {found}There are several versions of {counted(len(several), 'cell')}, "
                f"such as {some(example, 3)}. Only one can be read.",
                *(
                    f"To read the {counted(totals[each], 'file')} of the version {each}, give "
                    f"--file-version {each}"
                    for each in sorted(counts, key=lambda each: ("clean" not in each, each))
                ),
                f"If they are different cells, give --file-version {EVERY_VERSION}",
            ]
        )
    )
