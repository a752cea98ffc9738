"""The page's files, as `rtgm map` and `rtgm plot` publish them. tests/browser uses the page."""

import json
import re

import pytest

from tests.commands import make_map, overriding
from tests.projects import two_period_project
from tests.publish.lookup.editions import HOSTILE, towns_edition
from tests.support import DATA, rtgm

RELEASED = DATA / "format_1/edition/rtgm.nc"


def files_in(folder):
    files = (x for x in folder.rglob("*") if x.is_file() and ".rtgm" not in x.parts)
    return {x.relative_to(folder).as_posix(): x.read_bytes() for x in files}


def make_page(result, output, *more, exit_code=0):
    return rtgm("plot", result, "--output", output, "--format", "html", *more, exit_code=exit_code)


@pytest.fixture(scope="module")
def edition(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lookup")
    settings = f"title: '{HOSTILE}'\noutput: {{formats: [netcdf, html]}}\n"
    made = make_map(two_period_project(folder, settings=settings), "-v")
    assert str(folder / "out/web/index.html") in made.output
    return folder / "out"


def test_the_manifest_lists_every_file_of_the_page(edition):
    listed = {x["path"] for x in json.loads((edition / "manifest.json").read_text())["outputs"]}
    assert listed == {"rtgm.nc", *(f"web/{name}" for name in files_in(edition / "web"))}
    rtgm("verify", edition)


def test_the_page_needs_nothing_outside_its_folder_and_its_title_is_text(edition):
    files = files_in(edition / "web")
    page = files["index.html"].decode()
    links = re.findall(r'(?:src|href)="(?!data:)([^"?]+)', page)
    assert "data/edition.js" in links
    assert set(links) <= files.keys()
    assert HOSTILE not in page
    addresses = {x for text in files.values() for x in re.findall(rb"https?://[\w.]+", text)}
    assert addresses == {b"http://www.w3.org"}  # the name of SVG, which is never fetched


def test_plot_makes_the_same_page_as_map(edition, tmp_path):
    assert str(tmp_path / "index.html") in make_page(edition / "rtgm.nc", tmp_path, "-v").output
    rtgm("verify", tmp_path)
    made = files_in(tmp_path)
    del made["manifest.json"]
    assert made == files_in(edition / "web")


def test_a_new_page_replaces_the_old_one_and_spares_other_files(tmp_path):
    page = tmp_path / "page"
    make_page(RELEASED, page)
    assert (page / "data/picture-0.js").exists()
    (page / "notes.txt").write_text("mine")
    make_page(towns_edition(tmp_path) / "rtgm.nc", page)
    assert not (page / "data/picture-0.js").exists()
    assert (page / "notes.txt").read_text() == "mine"


def test_the_page_needs_neither_netcdf_nor_its_layers_and_goes_with_its_format(tmp_path):
    config = two_period_project(tmp_path)
    make_map(config, *overriding("output.formats=html", "output.layers=c_r"))
    assert {"web/index.html", "web/data/picture-0.js"} <= files_in(tmp_path / "out").keys()
    make_map(config)
    assert not (tmp_path / "out/web").exists()


def test_nothing_of_the_users_or_of_an_edition_is_overwritten(edition, tmp_path):
    (tmp_path / "index.html").write_text("the agency's home page")
    assert "in the way" in make_page(RELEASED, tmp_path, exit_code=1).stderr
    assert files_in(tmp_path) == {"index.html": b"the agency's home page"}
    assert "part of the edition" in make_page(RELEASED, edition / "web", exit_code=1).stderr
    assert "`rtgm map`" in make_page(RELEASED, edition, exit_code=1).stderr
    rtgm("verify", edition)


@pytest.mark.parametrize(
    ("output", "more", "words"),
    [
        ("page.html", (), "must be a folder"),
        ("page.pdf", (), "does not go with"),
        ("page", ("--layer", "mce_r"), "Leave out --layer"),
        ("page", ("--area", "Metro"), "and --area"),
    ],
)
def test_options_that_cannot_be_met_are_refused(tmp_path, output, more, words):
    assert words in make_page(RELEASED, tmp_path / output, *more, exit_code=2).stderr
    assert not [*tmp_path.iterdir()]


def test_sheets_never_go_to_a_folder_that_is_named_as_a_page(tmp_path):
    refused = rtgm("plot", RELEASED, "--output", tmp_path / "index.html", exit_code=2)
    assert "must be a folder" in refused.stderr
