"""Fuzz the hand-written parser against Arrow, with every buffer beside a protected page.

    python -m tests.inputs.fuzz_tidy --seconds 600

A read or write outside a buffer ends the process, so run this in a process of its own. Pages cannot
guard the arrays that the compiled loop allocates itself. To check those too, set
NUMBA_BOUNDSCHECK=1 and point NUMBA_CACHE_DIR at an empty folder.
"""

import argparse
import codecs
import ctypes
import faulthandler
import json
import mmap
import random
import time
from collections import Counter
from itertools import count

import numpy as np
import pyarrow as pa

from scuddo.inputs.formats import blocks, tidy

OPTIONAL_ROLES = ("chrom1", "chrom2", "pos2", "count", "pair_type", "cell", "cell2", *"---")
# Around the 256 rows that are parsed at once, and the 512 labels that fit the hash table.
ROW_COUNTS = (1, 1, 2, 3, 5, 8, 20, 60, 255, 256, 257, 511, 512, 513, 700)
# Around the 8, 24 and 64 bytes that are loaded at once.
WORD_LENGTHS = (0, 1, 2, 4, 5, 7, 8, 9, 15, 16, 17, 23, 24, 25, 48, 63, 64, 65, 200)
# Separators, the neighbours of the digits, and what Arrow accepts in a number.
ODD_BYTES = (
    *(bytes([byte]) for byte in b'\t\n\r ,;|"\\#\0\x1a/:09+-.e\x7f\x80\xb0\xb9\xff'),
    *(codecs.BOM_UTF8, b"\r\n", b"\n\n", b"0x1F", b"nan", b"9" * 16, b"0" * 20),
)
LARGEST_BUFFER = 2**23


class GuardedMemory:
    """Memory between two pages that can be neither read nor written."""

    def __init__(self):
        self._memory = mmap.mmap(-1, LARGEST_BUFFER + 2 * mmap.PAGESIZE)
        address = np.frombuffer(self._memory, np.uint8).ctypes.data
        protect = ctypes.CDLL(None).mprotect
        protect.argtypes = ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int
        for page in (address, address + mmap.PAGESIZE + LARGEST_BUFFER):
            assert protect(page, mmap.PAGESIZE, 0) == 0

    def copy(self, array, at_end):
        """Return a copy that ends at the second page, or starts right after the first."""
        assert array.nbytes <= LARGEST_BUFFER
        offset = mmap.PAGESIZE + (LARGEST_BUFFER - array.nbytes) * at_end
        copy = np.ndarray(array.shape, array.dtype, self._memory, offset)
        copy[...] = array
        copy.flags.writeable = array.flags.writeable
        return copy


class GuardedKernel:
    """Calls a compiled function with each of its arrays in guarded memory."""

    def __init__(self, kernel):
        self._kernel, self.at_end = kernel, True
        self._memories = [GuardedMemory() for _ in range(kernel.py_func.__code__.co_argcount)]

    def __call__(self, *arguments):
        copies = [
            memory.copy(argument, self.at_end) if isinstance(argument, np.ndarray) else argument
            for memory, argument in zip(self._memories, arguments, strict=True)
        ]
        result = self._kernel(*copies)
        for argument, copy in zip(arguments, copies, strict=True):
            if isinstance(argument, np.ndarray) and argument.flags.writeable:
                argument[...] = copy
        return result


def random_column(rng, role, rows):
    if role in ("pos1", "pos2", "count"):
        digits = rng.choice((1, 2, 7, 8, 9, 15, 15, 16 if rng.random() < 0.1 else 9))
        width = rng.choice((0, 0, 0, digits))
        return [b"%0*d" % (width, rng.randrange(10 ** rng.randint(1, digits))) for _ in range(rows)]
    alphabet = rng.choice((b"ACGT", b"a\0\1", b"chr01_\xe9\xff"))
    lengths = rng.sample(WORD_LENGTHS, rng.randint(1, 3))
    words = [bytes(rng.choices(alphabet, k=rng.choice(lengths))) for _ in range(rng.randint(1, 9))]
    if rng.random() < 0.15:
        return [words[0] + b"%d" % row for row in range(rows)]
    return rng.choices(words, k=rows)


def damaged(rng, text, delimiter):
    """Return the text with one fault, which is often near its start or its end."""
    near = min(rng.choice((0, 1, 2, rng.randrange(70))), len(text))
    at = rng.choice((near, len(text) - near, rng.randint(0, len(text)), rng.randint(0, len(text))))
    before, after, span = text[:at], text[at:], rng.choice((1, 1, 2, 9, 70, 700))
    odd = rng.choice((delimiter, rng.randbytes(1), *rng.choices(ODD_BYTES, k=3)))
    faults = (
        lambda: before + odd + after,
        lambda: before + odd + after[len(odd) :],
        lambda: before + odd * span + after,
        lambda: before + after[span:],
        lambda: before + after[:span] + after,
        lambda: before + rng.randbytes(span) + after[span:],
        lambda: before,
        lambda: before + b"\n",
        lambda: before + b"\n" + after.partition(b"\n")[2],
        # A row that lacks a field and a later one with a field too many keep the total right.
        lambda: before + after.replace(delimiter, b"", 1)[:-1] + delimiter + b"1\n",
        lambda: before + after.replace(b"\n", delimiter, 1) + b"\n",
    )
    return rng.choice(faults)()


def random_cases(seed):
    """Yield the text, roles, delimiter and type of positions of a table, whole and then damaged."""
    rng = random.Random(seed)
    roles = ["pos1", *rng.sample(OPTIONAL_ROLES, rng.randint(1, len(OPTIONAL_ROLES)))]
    roles += ["-"] * rng.choice((0, 0, 0, 0, 0, 0, 0, 60))
    rng.shuffle(roles)
    rows, delimiter = rng.choice(ROW_COUNTS), rng.choice("\t\t\t,; |")
    columns = [random_column(rng, role, rows) for role in roles]
    whole = b"".join(delimiter.encode().join(row) + b"\n" for row in zip(*columns, strict=True))
    for faults in (0, *rng.choices((1, 1, 1, 2, 5), k=19)):
        text = whole
        for _ in range(faults):
            text = damaged(rng, text, delimiter.encode())
        yield text, roles, delimiter, rng.choice((pa.int64(), pa.float64()))


def outcome(text, roles, delimiter, position):
    """Return `declined`, `agreed` or `differed`."""
    ours = []
    # Returning None makes the caller parse the same rows with Arrow.
    blocks.parse_tidy = lambda *arguments: ours.append(tidy.parse_tidy(*arguments))
    try:
        theirs = blocks._parse(text, roles, delimiter, position)
    except pa.ArrowInvalid:
        theirs = None
    if ours[0] is None:
        return "declined"
    ours[0].validate(full=True)
    return "agreed" if theirs is not None and ours[0].equals(theirs) else "differed"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="the first table's")
    parser.add_argument("--tables", type=float, default=float("inf"), help="20 cases each")
    parser.add_argument("--seconds", type=float, default=600, help="of processor time")
    options = parser.parse_args()
    faulthandler.enable()
    kernels = tidy._parse, tidy._count = GuardedKernel(tidy._parse), GuardedKernel(tidy._count)
    outcome(b"a\t1\n", ["chrom1", "pos1"], "\t", pa.int64())  # compiles, before the clock starts
    outcomes, started = Counter(), time.process_time()
    for seed in count(options.seed):
        if seed - options.seed >= options.tables or time.process_time() - started > options.seconds:
            break
        for kernel in kernels:
            kernel.at_end = seed % 4 > 0
        for case in random_cases(seed):
            outcomes[result := outcome(*case)] += 1
            if result == "differed":
                print(f"seed {seed} differs: {case[1:3]} {case[0][:200]}", flush=True)
    print(json.dumps(outcomes | Counter(seconds=round(time.process_time() - started))))
    raise SystemExit(bool(outcomes["differed"]))


if __name__ == "__main__":
    main()
