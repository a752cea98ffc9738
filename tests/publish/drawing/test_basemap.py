"""The places, faults and land that every map of an edition shares."""

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import pdist

from rtgm_cli.config.sheets import SheetSettings
from rtgm_cli.editions.furnishings import Furnishings
from rtgm_cli.grids.coordinates import WGS84
from rtgm_cli.publish.drawing.basemap import Basemap
from rtgm_cli.publish.drawing.land import Land
from rtgm_cli.publish.drawing.page import Page
from rtgm_cli.publish.drawing.view import Frame, View

CITY = View(WGS84, (120.9, 14.4, 121.1, 14.6))


def drawn(view=CITY, *, named=True, **furnishings):
    """Return a basemap, and the words that it writes."""
    stored = Furnishings.of(Furnishings(**furnishings).encode())
    basemap = Basemap(Frame(view, 400), {}, stored, named=named)
    page = Page.blank((500, 500))
    basemap.draw(page, latitudes=False, longitudes=False)
    texts = page.figure.findobj(lambda artist: hasattr(artist, "get_text"))
    return basemap, [text.get_text() for text in texts if text.get_text()]


def test_of_a_crowd_of_towns_only_those_named_are_marked():
    places = np.random.default_rng(1).uniform((120.9, 14.4), (121.1, 14.6), (679, 2))
    names = [f"Town {number}" for number in range(679)]
    basemap, words = drawn(places=places, names=names)
    assert 20 < len(basemap.places) == len(words) < 80
    assert words[0] == "Town 0"
    assert sorted(words + basemap.left_out) == sorted(names)
    assert pdist(basemap.places).min() > 40

    compared, words = drawn(places=places, names=names, named=False)
    assert (len(compared.places), words) == (len(basemap.places), [])


@pytest.mark.parametrize("shift", [0, 59])
def test_a_fault_in_view_is_named_once_even_past_180_degrees(shift):
    view = View(WGS84, (120.9 + shift, 14.4, 121.1 + shift, 14.6))
    traces = [
        (name, shapely.LineString([(lon + shift - 360 * bool(shift), lat) for lat in (14, 15)]))
        for name, lon in (("Near", 121.02), ("Near", 121.07), ("Far", 122))
    ]
    basemap, words = drawn(view, traces=traces)
    assert (len(basemap.lines["fault"]), words) == (2, ["Near"])


def test_only_the_users_own_land_is_fine_enough_for_a_city():
    land = np.array([shapely.box(121, 14, 122, 15)])
    assert Land.of(CITY, 842, Furnishings()) is None
    (shore,) = Land.of(CITY, 842, Furnishings.of(Furnishings(land=land).encode())).shores
    assert set(shapely.get_coordinates(shore)[:, 0]) == {121}
    unwanted = Furnishings(land=land, settings=SheetSettings(coastline=False))
    assert Land.of(CITY, 842, unwanted) is None
