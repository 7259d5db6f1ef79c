"""Archives and compressed files, and results that lie among the inputs."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import pyarrow as pa
import pytest

import scuddo
from scuddo.running.inspection import inspect_file
from tests.inputs.support import SIZES, expected, load, random_contacts, refusal, table, write

CELLS = {f"GSM{n}_c": random_contacts(n) for n in range(4)}
MAPS = {name: expected(contacts) for name, contacts in CELLS.items()}
MEMBERS = {f"{name}.txt.gz": gzip.compress(table(c).encode()) for name, c in CELLS.items()}


def packed(codec, content):
    return pa.compress(content, codec, asbytes=True)


def tar(members, mode="w"):
    """A member whose content is text is a link to it."""
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode=mode) as archive:
        for name, content in members.items():
            info = tarfile.TarInfo(name)
            if isinstance(content, str):
                info.type, info.linkname, content = tarfile.SYMTYPE, content, b""
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content))
    return buffer.getvalue()


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize("codec", ["zstd", "lz4"])
def test_compression_in_several_frames(tmp_path, codec):
    text = table(CELLS["GSM0_c"]).encode()
    content = packed(codec, text[:999]) + packed(codec, text[999:])
    path = write(tmp_path / f"a.pairs.{codec[:3]}", content)
    assert load(tmp_path, path).maps == {"a": MAPS["GSM0_c"]}
    assert "truncated or damaged" in refusal(tmp_path, write(path, content[:-9]))


ARCHIVES = {
    "a.tar": tar,
    "a.tar.gz": lambda members: tar(members, "w:gz"),
    "a.tar.zst": lambda members: packed("zstd", tar(members)),
    "a.zip": zipped,
    "tar without its extension": tar,
    "zip without its extension": zipped,
    "nested.tar": lambda members: tar({"GSM9.tar.gz": tar(members, "w:gz")}),
}


@pytest.mark.parametrize("name", ARCHIVES)
def test_archives_just_run(tmp_path, name):
    others = {"README": b"About us\n", "__MACOSX/._x": b"\0", "r.fastq.gz": b"@"}
    path = write(tmp_path / name, ARCHIVES[name](dict(reversed(MEMBERS.items())) | others))
    loaded = load(tmp_path, path)
    assert list(loaded.maps.items()) == list(MAPS.items())
    assert "ignored (README)" in loaded.notes


def test_inspect_lists_an_archive(tmp_path):
    facts = inspect_file(str(write(tmp_path / "a.tar", tar(MEMBERS))))
    assert (facts["format"], facts["files"], facts["cells"]) == ("archive", 4, 4)
    assert facts["all_contacts"] == sum(map(len, CELLS.values()))


def test_archives_in_a_folder_and_in_a_sheet(tmp_path):
    listed = list(MEMBERS.items())
    write(tmp_path / "geo/a.tar", tar(dict(listed[:2]) | {"README": b"About us\n"}))
    write(tmp_path / "geo/b.zip", zipped(dict(listed[2:])))
    sheet = write(tmp_path / "s.csv", "path,batch\ngeo/a.tar,one\ngeo/b.zip,two\n")
    assert load(tmp_path, sheet).manifest.columns == {"batch": ["one", "one", "two", "two"]}
    write(tmp_path / "geo/GSM0_c.txt", table(CELLS["GSM0_c"]))
    assert load(tmp_path, tmp_path / "geo").maps == MAPS


@pytest.mark.parametrize("pack", [tar, zipped])
def test_no_member_is_written_outside_the_work_folder(tmp_path, pack):
    content = MEMBERS["GSM0_c.txt.gz"]
    members = {"../../../a.txt.gz": content, f"{tmp_path}/outside/b.txt.gz": content}
    if pack is tar:
        members = {"link": str(tmp_path / "outside"), "link/c.txt.gz": content} | members
    (tmp_path / "outside").mkdir()
    path = write(tmp_path / "deep/down/a.archive", pack(members))
    loaded = load(tmp_path / "deep/down", path)
    assert set(loaded.maps) == set("abc" if pack is tar else "ab")
    assert not list(tmp_path.rglob("*.txt.gz")) and not list((tmp_path / "outside").iterdir())


def test_limits(tmp_path):
    path = write(tmp_path / "a.zip", zipped(MEMBERS | {"zeros": bytes(3_000_000)}))
    assert "raise --max-unpacked-gb" in refusal(tmp_path, path, max_unpacked_gb=0.002)
    assert all(each.stat().st_size < 10**6 for each in tmp_path.rglob("*"))
    assert load(tmp_path, path, max_unpacked_gb=0.004).maps == MAPS
    deep = tar({"b.tar": tar({"c.tar": tar({"d.tar": tar(MEMBERS)})})})
    assert "nested over the limit" in refusal(tmp_path, write(tmp_path / "a.tar", deep))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (tar(MEMBERS)[:2000], "truncated or damaged"),
        (tar({"a": bytes(512), "b": bytes(512)})[:1024], "truncated or damaged"),
        (tar(MEMBERS, "w:gz")[:-5], "truncated or damaged"),
        (zipped(MEMBERS)[:-200], "truncated or damaged"),
        (tar({"r.bam": b"BAM"}), "holds no contact files"),
        (b"<html>Not found</html>\n", "is no tar or zip file"),
    ],
    ids=["in a member", "between members", "checksum", "zip", "no contacts", "error page"],
)
def test_bad_archives(tmp_path, content, message):
    assert message in refusal(tmp_path, write(tmp_path / "a.tar", content))


def run(folder, input, **more):
    sizes = write(folder / "sizes", table(SIZES.items()))
    quick = {"k": 2, "no_qc": True, "no_report": True, "threads": 1, "method": "scuddo"}
    return scuddo.run(input=input, chrom_sizes=sizes, **quick | more)


@pytest.mark.slow
def test_an_archive_is_unpacked_once_and_the_reading_is_logged(tmp_path, caplog):
    path = write(tmp_path / "a.tar", tar(MEMBERS))
    caplog.set_level("INFO", "scuddo")
    first = run(tmp_path, path, outdir=tmp_path / "out")
    (line,) = first.metrics["readings"]
    assert line.startswith("4 files (GSM0_c.txt.gz, ") and line in caplog.text
    run(tmp_path, path, outdir=tmp_path / "out", resume=True)
    assert all(
        f"Reusing the finished {stage} stage" in caplog.text for stage in ("unpack", "ingest")
    )


@pytest.mark.slow
def test_results_among_the_inputs_are_no_cells(tmp_path):
    folder = tmp_path / "cells"
    for name, content in MEMBERS.items():
        write(folder / name, content)
    for input in (folder, folder, f"{folder}/**"):
        result = run(tmp_path, input, outdir=folder)
        assert list(result.cells.index) == list(CELLS)
        assert not any("ignored" in warning for warning in result.metrics["warnings"])


TEXT = table(CELLS["GSM0_c"]).encode()
COMPRESSORS = {
    "gzip": gzip.compress,
    "bzip2 -1": lambda text: bz2.compress(text, 1),
    "xz": lzma.compress,
    "zstd": lambda text: packed("zstd", text),
}


@pytest.mark.parametrize("name", COMPRESSORS)
def test_no_stream_is_lost_in_silence(tmp_path, name):
    cut = TEXT.index(b"\n", 999) + 1
    one, empty, two = map(COMPRESSORS[name], (TEXT[:cut], b"", TEXT[cut:]))
    path = write(tmp_path / "a.pairs", empty + one + bytes(8) + two + bytes(2**17))
    assert load(tmp_path, path).only == MAPS["GSM0_c"]
    for content in (one + b"junk" + two, one + two[1:], one + two[:-9]):
        assert "truncated or damaged" in refusal(tmp_path, write(path, content))


def test_zstd_with_a_long_window(tmp_path):
    # A frame that asks for a window of 2 GiB, as `zstd --long=31` writes from a pipe.
    header = (
        b"\x28\xb5\x2f\xfd\0" + bytes([31 - 10 << 3]) + (len(TEXT) << 3 | 1).to_bytes(3, "little")
    )
    assert load(tmp_path, write(tmp_path / "a.zst", header + TEXT)).only == MAPS["GSM0_c"]


def test_a_v7_tar(tmp_path):
    content = bytearray(tar({"a.txt": TEXT}))
    content[148:156], content[257:512] = b" " * 8, bytes(255)
    content[148:155] = b"%06o\0" % sum(content[:512])
    assert load(tmp_path, write(tmp_path / "a.tar", bytes(content))).maps == {"a": MAPS["GSM0_c"]}


def test_names_in_archives(tmp_path):
    content = zipped({"cafxx.txt": TEXT, "cell.bam.txt": TEXT, "cell.bam": b"", "r.fq.gz": b""})
    path = write(tmp_path / "a.zip", content.replace(b"cafxx", "café".encode()))
    assert list(load(tmp_path, path).maps) == ["café", "cell.bam"]
