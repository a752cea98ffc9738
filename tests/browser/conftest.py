"""One browser, and one of each edition, for all the tests of `make test-browser`."""

import functools

import pytest

from tests.browser.chromium import Reader, start_chromium
from tests.commands import make_map, overriding
from tests.publish.lookup import editions
from tests.support import DATA, ROOT, rtgm


@pytest.fixture(scope="session")
def chromium():
    with start_chromium() as browser:
        yield browser


@pytest.fixture
def reader(chromium):
    """An error in the page's console fails the test, and so does an alert."""
    reader = Reader(chromium)
    reader.use_screen()
    reader.errors()
    yield reader
    assert reader.errors() == []


def _manila(folder):
    formats = overriding("output.formats=[netcdf, html]")
    make_map(ROOT / "configs/manila.yaml", "--output", folder, *formats)
    return folder


def _stored(version, folder):
    (folder / "rtgm.nc").write_bytes((DATA / version / "edition/rtgm.nc").read_bytes())
    rtgm("plot", folder / "rtgm.nc", "--output", folder / "web", "--format", "html")
    return folder


@pytest.fixture(scope="session")
def edition(tmp_path_factory):
    """Return what gives an edition's folder, by its name."""

    @functools.cache
    def made(name):
        makers = {old: functools.partial(_stored, old) for old in ("format_1", "format_2")}
        makers["manila"] = _manila
        make = makers.get(name) or getattr(editions, f"{name}_edition")
        return make(tmp_path_factory.mktemp(name))

    return made
