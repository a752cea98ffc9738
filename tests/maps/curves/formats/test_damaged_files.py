"""Files as people save them read as clean ones; damaged or outsized ones end in a clear error."""

import bz2
import functools
import lzma
import re
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtgm_cli.errors import DataError, RtgmError
from rtgm_cli.files.disk import archive_limits, archives, checksums
from rtgm_cli.files.tables import chunks, json_documents, workbooks
from rtgm_cli.maps.curves.formats import geotiff
from rtgm_cli.maps.curves.formats.netcdf import reader as netcdf
from tests.maps.curves import samples
from tests.maps.curves.samples import (
    CURVES,
    MAPS,
    RATES,
    assert_is_model,
    blocks,
    find,
    gzipped,
    nshmp_haz,
    read,
    write,
    zipped,
)


def _continental(text):
    comment, rest = text.split("\n", 1) if text.startswith("#") else ("", text)
    return f"{comment}\n{rest.replace(',', ';').replace('.', ',')}"


SAVED = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "unmarked UTF-16": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "old Mac": lambda text: text.replace("\n", "\r"),
    "doubled returns": lambda text: text.replace("\n", "\r\r\n"),
    "no last line end": lambda text: text.rstrip(),
    "end-of-file mark": lambda text: text + "\x1a",
    "tabs": lambda text: text.replace(",", "\t"),
    "decimal commas": _continental,
    "sep line": lambda text: "sep=|\n" + text.replace(",", "|"),
    "title": lambda text: f"Aléa sismique, par lon et lat\n,,,\n{text}".encode("cp1252"),
    "empty rows": lambda text: text.replace("\n", "\n,,\n\n") + "# the end\n",
    "empty columns": lambda text: re.sub(r"(?m)^([^#].*)$", r",\1,,", text),
    "spaces": lambda text: text.replace(",", " , "),
    "header": lambda text: text.replace("lon", " LONGITUDE (°E)").replace("lat,", "Y,"),
    "capitals": str.upper,
    "workbook": lambda text: samples.workbook({"Sheet1": text}),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
}


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.slow
def test_tables_however_saved(way, tmp_path):
    for name in ("layout D", "nshmp-haz", "labelled table", "points", "spectra", "annual columns"):
        _, files, keys = (CURVES | MAPS)[name]
        saved = {file: SAVED[way](text) for file, text in files().items()}
        assert_is_model(read(write(tmp_path, saved), **keys))


def test_code_pages(tmp_path, caplog):
    text = "name,lon,lat,0.1,0.2\n{},1,2,0.1,0.01\n"
    path = write(tmp_path, {"PGA/curves.csv": text.format("Eskişehir").encode("cp1254")})
    assert read(path, encoding="windows-1254")[0].names[0] == "Eskişehir"
    assert not caplog.records
    assert read(path)[0].names[0] == "Eskiþehir"
    assert "If 'Eskiþehir' is misspelt" in caplog.text
    with pytest.raises(DataError, match="not valid UTF-8"):
        read(path, encoding="utf8")
    with pytest.raises(ValueError, match="not a code page"):
        read(path, encoding="zip")


@given(
    size=st.integers(1, 400),
    height=st.integers(1, 2),
    gaps=st.lists(st.integers(0, 2), min_size=6, max_size=6),
)
def test_chunk_size_changes_neither_curves_nor_lines(size, height, gaps):
    header, *lines = nshmp_haz().splitlines(keepends=True)
    name = "\n".join(["word"] * height)
    body = ["\n" * gap + f'"{name}",{line}' for gap, line in zip(gaps, lines, strict=True)]
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.setattr(chunks, "CHUNK_BYTES", size)
        path = write(Path(folder), {"PGA/a.csv": f"Title\nname,{header}{''.join(body)}"})
        found = [pending() for pending in reversed(list(find(path)[0].blocks()))][::-1]
    assert_is_model(found)
    assert [line for block in found for line in block.lines] == list(
        3 - height + np.cumsum(np.add(gaps, height))
    )


def test_a_labelled_table_yields_no_empty_block(tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_BYTES", 300)
    found = read(write(tmp_path, {"a.csv": samples.labelled_table()}), years=1)
    assert_is_model(found)
    assert min(len(block.x) for block in found) > 0


def test_the_checksum_comes_from_the_bytes_as_they_pass(tmp_path, monkeypatch):
    path = write(tmp_path, {"PGA/curves.csv": nshmp_haz() + nshmp_haz().split("\n", 1)[1] * 4000})
    expected = checksums.read_checksum(path)
    read(path)
    monkeypatch.delattr(checksums, "read_checksum")
    assert checksums.checksum(path) == expected


@pytest.mark.parametrize(
    "text", [nshmp_haz(), samples.openquake(), samples.usgs_grid()], ids=range(3)
)
@pytest.mark.slow
def test_every_cut_in_the_last_row_is_an_error(text, tmp_path):
    whole = text.rstrip()
    start = whole.rindex("121.2") + 1
    for end in range(start, len(whole)):
        with pytest.raises(DataError, match=f"line {len(text.splitlines())}: .*cut short"):
            read(write(tmp_path, {"SA0P2/curves.csv": whole[:end]}))


def test_a_possible_cut_in_numbers_of_free_length_is_pointed_out(tmp_path, caplog):
    text = "lon,lat,0.1,0.2\n1,2,0.1,0.00123456\n1,3,0.1,0.000456789\n1,4,0.1,0.002"
    assert read(write(tmp_path, {"PGA/a.csv": text}))[0].exceedance[-1, -1] == 0.002
    assert "line 4: the file stops at '0.002', so it may be cut short" in caplog.text


@functools.cache
def _sample(name):
    _, files, keys = (CURVES | MAPS)[name]
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder), files())
        return {file: (Path(folder) / file).read_bytes() for file in files()}, keys


def _read_changed(name, change):
    files, keys = _sample(name)
    last = list(files)[-1]
    with tempfile.TemporaryDirectory() as folder:
        path = write(Path(folder), files | {last: change(files[last])})
        return [block for found in find(path, **keys) for block in blocks(found)]


@pytest.mark.parametrize("name", CURVES | MAPS)
@settings(max_examples=6)
@given(random=st.randoms(use_true_random=True))
@pytest.mark.slow
def test_a_cut_file_gives_an_error_or_true_points(name, random):
    with suppress(RtgmError):
        for block in _read_changed(
            name, lambda content: content[: -random.randrange(1, len(content) // 2)]
        ):
            sites, levels, rates = samples.by_site([block])
            uhgm = samples.UHGM[[samples.SITES.index(site) for site in sites]]
            expected = samples.power_law(uhgm[:, None], levels=levels)
            known = ~np.isnan(levels * rates)
            np.testing.assert_allclose(rates[known], expected[known], rtol=1e-7)


OUR_PARSERS = [
    name
    for name, (format_name, _, _) in (CURVES | MAPS).items()
    if format_name not in ("netcdf", "geotiff", "openquake-hdf5")
]
GARBAGE = [
    b"",
    b"\0",
    b"\xff",
    b'"',
    b",",
    b"\n",
    b"\r",
    b"-",
    b"e999",
    b"<",
    b"[",
    b"0",
    b" ",
    b"#",
]


@pytest.mark.parametrize("name", OUR_PARSERS)
@settings(max_examples=10)
@given(random=st.randoms(use_true_random=True))
@pytest.mark.slow
def test_a_corrupt_file_gives_an_error_or_sound_blocks(name, random):
    def corrupt(content):
        for _ in range(random.randint(1, 3)):
            at = int(len(content) * random.random() ** 2)  # headers have the most to go wrong
            content = content[:at] + random.choice(GARBAGE) + content[at + random.randint(0, 3) :]
        return content

    with suppress(RtgmError):
        for block in _read_changed(name, corrupt):
            assert len(block.x) == len(block.lines) > 0
            assert np.isfinite([block.x, block.y]).all()
            assert block.levels.ndim == 2 or (np.diff(block.levels, prepend=0) > 0).all()


def _nested(pack, depth):
    return functools.reduce(lambda content, _: pack(content), range(depth), samples.openquake())


def _in_zip(content):
    return zipped({"inner": content})


def _long_curve(count):
    return samples.table(["lon", "lat", *np.arange(1, count + 1) / 1000], [[1] * (count + 2)])


def _flood():
    return nshmp_haz() + "\n" * 3_000_000


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: _long_curve(1001), "1,001 points on a curve, over the limit of 1,000"),
        (lambda: nshmp_haz() + "1" * 14_000_000, "line 8: the line is over the limit"),
        (lambda: nshmp_haz() + "1" * 200_000 + "x\n", "line 8: .* over the limit of 131,072"),
        (lambda: _nested(_in_zip, 5), "over the limit of 4 layers"),
        (lambda: _nested(gzipped, 5), "over the limit of 4 layers"),
        (lambda: gzipped(_flood()), "200 times the size"),
        (lambda: _in_zip(_flood()), "200 times the size"),
        (lambda: gzipped(samples.tarred({"a": _flood()})), "200 times the size"),
        (lambda: samples.nrml(before="<a>" * 60), "over the limit of 50 deep"),
        (lambda: samples.nrml().replace("<poEs>", "<poEs>" + "1 " * 600_000), "poEs is over the"),
        (lambda: '{"afe": ' + "[" * 100_000, "not usable JSON"),
        (lambda: samples.tarred({"a": nshmp_haz(), "b": nshmp_haz()})[:1536], "cut short"),
    ],
)
def test_limits(content, message, tmp_path, monkeypatch):
    monkeypatch.setattr(archive_limits, "ALWAYS_ALLOWED_BYTES", 1 << 20)
    with pytest.raises(DataError, match=message):
        read(write(tmp_path, {"PGA/hazard": content()}))


def test_a_large_zip_inside_another(tmp_path):
    noise = np.random.default_rng(1).bytes(5_000_000)
    inner = zipped({"first.csv": samples.openquake(), "noise.bin": noise})
    assert_is_model(read(write(tmp_path, {"a.zip": _in_zip(inner)})))


@pytest.mark.slow
def test_inputs_at_the_limits_are_read(tmp_path):
    assert_is_model(read(write(tmp_path, {"a": _nested(_in_zip, 4)})))
    assert len(read(write(tmp_path, {"PGA/a": _long_curve(1000)}))[0].levels) == 1000
    assert read(write(tmp_path, {"PGA/a": gzipped(_flood())}))[0].exceedance.shape == RATES.shape


@pytest.mark.parametrize(
    ("name", "module", "limit"),
    [
        ("tar.gz", archive_limits, "MOST_MEMBERS"),
        ("zip of zips", archive_limits, "MOST_MEMBERS"),
        ("zipped rasters", archives, "LARGEST_PACKED_BINARY"),
        ("workbook", workbooks, "LARGEST_WORKBOOK"),
        ("static service", json_documents, "LARGEST_JSON"),
        ("rasters", geotiff, "MOST_CELLS"),
        ("NetCDF", netcdf, "MOST_CELLS"),
    ],
)
def test_limits_too_large_to_reach_in_a_test(name, module, limit, monkeypatch):
    monkeypatch.setattr(module, limit, 1)
    with pytest.raises(DataError, match=r"over the limit of 1\b"):
        _read_changed(name, lambda content: content)
