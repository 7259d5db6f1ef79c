"""Compressed arrays come back, and are the same bytes on any thread."""

import threading

import numpy as np
import pytest

from scuddo.store.deflate import deflate, inflate


@pytest.mark.parametrize("length", [0, 1, 1000])
@pytest.mark.parametrize("kind", ["u1", "f2", "i4", "f4", "i8", "f8"])
def test_arrays_come_back(kind, length):
    values = np.random.default_rng(0).integers(0, 256, length * int(kind[1]), np.uint8).view(kind)
    assert inflate(np.frombuffer(deflate(values), np.uint8), kind).tobytes() == values.tobytes()


def test_the_bytes_do_not_depend_on_where_the_stack_lies():
    arrays, found = np.random.default_rng(0).integers(0, 3, (40, 200), np.uint8), set()
    before = threading.stack_size()
    try:
        for pages in range(256, 856):
            threading.stack_size(pages * 2**14)
            thread = threading.Thread(target=lambda: found.add(tuple(map(deflate, arrays))))
            thread.start()
            thread.join()
    finally:
        threading.stack_size(before)
    assert len(found) == 1
