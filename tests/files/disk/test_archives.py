"""Ways of packing, and limits that count all the archives inside one."""

import bz2
import gzip
import io
import zipfile

import pytest

from rtgm_cli.errors import DataError
from rtgm_cli.files.disk import archive_limits
from rtgm_cli.files.disk.archives import InputFile, unpack
from rtgm_cli.files.tables.tables import read_table
from rtgm_cli.files.vectors.vectors import read_vector_file


def zip_of(content, count=1):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for number in range(count):
            archive.writestr(f"{number}.shp", content)
    return stream.getvalue()


def unpacked(folder, content):
    (folder / "a.zip").write_bytes(content)
    return unpack(InputFile(folder / "a.zip", "a.zip"))


@pytest.mark.parametrize("level", [1, 5, 9])
def test_any_level_of_bzip2(tmp_path, level):
    (found,) = unpacked(tmp_path, bz2.compress(b"lon,lat\n", level))
    assert found.start == b"lon,lat\n"


@pytest.mark.parametrize(
    ("offset", "code", "cause"), [(10, 9, "Deflate64"), (10, 93, "Zstandard"), (8, 1, "password")]
)
def test_a_sound_zip_is_not_called_damaged(tmp_path, offset, code, cause):
    content = bytearray(zip_of(b"lon,lat\n"))
    content[content.index(b"PK\x01\x02") + offset] = code
    with pytest.raises(DataError, match=cause):
        list(unpacked(tmp_path, content))
    for reader in (read_vector_file, read_table):
        with pytest.raises(DataError, match=cause):
            reader(tmp_path / "a.zip")


def test_zips_of_zips_are_refused_after_a_few_thousand_files(tmp_path):
    content = b"a"
    for _ in range(4):
        content = zip_of(content, 60)
    seen = []
    with pytest.raises(DataError, match=r"a\.zip holds over the limit of .* inner archives"):
        seen.extend(unpacked(tmp_path, content))
    assert len(seen) < 5000


@pytest.mark.parametrize("pack", [zip_of, gzip.compress])
def test_members_that_are_each_small_enough_add_up(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(archive_limits, "ALWAYS_ALLOWED_BYTES", 1 << 20)
    member = pack(bytes(1 << 19))
    assert len(list(unpacked(tmp_path, zip_of(member, 2)))) == 2
    with pytest.raises(DataError, match="200 times the size on disk"):
        list(unpacked(tmp_path, zip_of(member, 9)))
