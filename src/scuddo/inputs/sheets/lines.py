"""The lines of a text file of any length, encoding and compression."""

import codecs
from collections.abc import Generator

from scuddo._messages.errors import InputError
from scuddo.inputs.opening import (
    Named,
    damaged,
    decode,
    encoding_of,
    not_utf8,
    open_bytes,
    read_start,
    unix_lines,
)

_BLOCK = 2**22
# A list of cells may have all its ids on one line.
_LONGEST_LINE = 2**26


def read_lines(file: Named, notes: list[str]) -> Generator[str, None, None]:
    """Each line without its end, streamed. `notes` gets a warning if a code page is assumed."""
    encoding = encoding_of(read_start(*file, 4096))
    is_utf8 = encoding.startswith("utf-8")
    decoder = codecs.getincrementaldecoder(encoding)("surrogateescape" if is_utf8 else "strict")
    number, rest, is_noted, block = 1, "", False, b"."
    with open_bytes(*file) as content:
        while block:
            block = content.read(_BLOCK)
            try:
                text = rest + decoder.decode(block, final=not block)
            except UnicodeError:
                raise damaged(file.name, f"not valid {encoding.upper()}") from None
            try:
                text.encode()
            except UnicodeEncodeError as error:
                if not is_noted:
                    line = number + unix_lines(text[: error.start]).count("\n")
                    notes.append(not_utf8(file.name, line))
                text, is_noted = decode(text.encode(errors="surrogateescape")), True
            # A carriage return at the end of a block may be half a line end.
            whole = text.rstrip("\r") if block else text
            *lines, rest = (unix_lines(whole) if "\r" in whole else whole).split("\n")
            rest += text[len(whole) :]
            yield from lines
            number += len(lines)
            if len(rest) > _LONGEST_LINE:
                raise InputError(f"{file.name}, line {number}: is too long. Is it the right file?")
    yield rest.rstrip("\x1a\0")
