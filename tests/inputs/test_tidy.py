"""The short cut gives Arrow's table, or leaves the block to Arrow."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scuddo.inputs.formats import blocks
from scuddo.inputs.formats.tidy import parse_tidy

ROLES = ("-", "chrom1", "pos1", "count", "cell")
WORDS = st.text("\0\1ab", max_size=70).map(str.encode)
NUMBERS = st.integers(0, 10**15 - 1)
ROWS = b"r1\tchr1\t007\t2\tAAC\n\tchrUn_GL456239\t999999999999999\t0\t\nr3\t\xe9\t0\t1\tA C\n"


def parsed(text, monkeypatch):
    """What the short cut gives, and what Arrow does, as columns."""
    found = []
    monkeypatch.setattr(blocks, "parse_tidy", lambda *each: found.append(parse_tidy(*each)))
    try:
        arrow = blocks._parse(text, ROLES, "\t", pa.int64())
    except pa.ArrowInvalid:
        arrow = None
    return [table and (table.schema, table.to_pydict()) for table in (found[0], arrow)]


def test_tidy_rows_give_arrows_table(monkeypatch):
    many = b"".join(b"r\tscaffold_%d\t%d\t1\tx\n" % (n % 400, n) for n in range(2000))
    fields = ((b"c" * n, 7**17 // 10 ** (15 - n), b"AC" * n) for n in range(1, 16))
    every = b"".join(b"r\t%b\t%d\t1\t%b\n" % each for each in fields)
    for text in (ROWS, ROWS + many, every):
        ours, arrows = parsed(text, monkeypatch)
        assert ours == arrows is not None


@settings(max_examples=60, deadline=None)
@given(st.lists(st.tuples(WORDS, WORDS, NUMBERS, NUMBERS, WORDS), min_size=1), st.integers(1, 300))
def test_any_tidy_rows_give_arrows_table(rows, times):
    with pytest.MonkeyPatch.context() as patch:
        ours, arrows = parsed(b"".join(b"%b\t%b\t%d\t%d\t%b\n" % r for r in rows) * times, patch)
    assert ours == arrows is not None


@pytest.mark.parametrize(
    "row",
    [
        b"\n",
        b"r\tchr1\t1\t1\n",
        b"r\tchr1\t1\t1\nr\tchr1\t1\t1\tx\ty\n",
        *(b"r\tchr1\t%b\t1\tx\n" % each for each in (b"1:", b"/1", b"\xb1", b":123456789")),
        b"r\tchr1\t-1\t1\tx\n",
        b"r\tchr1\t\t1\tx\n",
        b"r\tchr1\t1\t0.5\tx\n",
        b"r\tchr1\t99999999999999999999\t1\tx\n",
        b'r\t"chr1"\t1\t1\tx\n',
        b"r\tchr1\t1\t1\tx",
        b"r\tchr1\t1\t1\tx\r\n",
        b"".join(b"r\t%d\t1\t1\tx\n" % n for n in range(600)),
    ],
    ids=range(15),
)
def test_other_rows_are_left_to_arrow(row, monkeypatch):
    assert parsed(ROWS + row, monkeypatch)[0] is None


@pytest.mark.slow
def test_damaged_rows_beside_protected_pages():
    command = [sys.executable, "-m", "tests.inputs.fuzz_tidy", "--tables", "150"]
    run = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    outcomes = json.loads(run.stdout)
    assert outcomes["agreed"] > 500 and outcomes["declined"] > 500


def test_the_fuzzers_pages_stop_a_read_past_the_end():
    code = (
        "import ctypes, resource, numpy; from tests.inputs.fuzz_tidy import GuardedMemory\n"
        "resource.setrlimit(resource.RLIMIT_CORE, (0, 0))\n"
        "copy = GuardedMemory().copy(numpy.ones(5, 'u1'), at_end=True)\n"
        "for size in (5, 6): print(len(ctypes.string_at(copy.ctypes.data, size)), flush=True)"
    )
    root = Path(__file__).parents[2]
    run = subprocess.run([sys.executable, "-c", code], cwd=root, capture_output=True, text=True)
    assert run.stdout == "5\n" and -run.returncode in (signal.SIGSEGV, signal.SIGBUS)
