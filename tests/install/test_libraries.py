"""A library's own fault is not blamed on the file, and a damaged file still is."""

import h5py
import pytest

from scuddo._system import libraries as _libraries
from scuddo._system.libraries import LibraryError
from tests.inputs.support import MB, SIZES, cool, frames, load, random_contacts, refusal

CONTACTS = random_contacts(0)


@pytest.fixture(autouse=True)
def untried():
    _libraries._fault.cache_clear()
    yield
    _libraries._fault.cache_clear()


@pytest.fixture
def hic(tmp_path):
    import hictkpy

    writer = hictkpy.hic.FileWriter(tmp_path / "c.hic", SIZES, [MB], tmpdir=tmp_path)
    writer.add_pixels(frames(CONTACTS)[1])
    writer.finalize()
    return tmp_path / "c.hic"


def _broken(*_, **__):
    raise RuntimeError("no such option")


def test_a_hictkpy_that_reads_nothing_is_named(tmp_path, hic, monkeypatch):
    import hictkpy

    monkeypatch.setattr(hictkpy, "File", _broken)
    with pytest.raises(LibraryError, match=r"hictkpy .* sound file too .*no such option.*pip"):
        load(tmp_path, hic)


def test_an_h5py_that_reads_nothing_is_named(tmp_path, monkeypatch):
    path = cool(tmp_path / "c.cool", CONTACTS)
    monkeypatch.setattr(h5py, "File", _broken)
    with pytest.raises(LibraryError, match=r"h5py .* sound file too"):
        load(tmp_path, path)


def test_a_filter_that_hdf5_lacks_is_named(tmp_path):
    path = cool(tmp_path / "c.cool", CONTACTS)
    with h5py.File(path, "r+") as file:
        counts = file.pop("pixels/count")[:]
        blosc = {"compression": 32001, "allow_unknown_filter": True, "chunks": counts.shape}
        column = file.create_dataset("pixels/count", counts.shape, counts.dtype, **blosc)
        column.id.write_direct_chunk((0,), counts.tobytes())
    with pytest.raises(LibraryError, match="a filter that this HDF5 lacks"):
        load(tmp_path, path)


def test_sound_libraries_leave_the_blame_with_the_file(tmp_path, hic):
    for path in (hic, cool(tmp_path / "c.cool", CONTACTS)):
        path.write_bytes(path.read_bytes()[:-200])
        assert "truncated or damaged" in refusal(tmp_path, path)
    assert (_libraries._fault("hictkpy"), _libraries._fault("h5py")) == (None, None)
