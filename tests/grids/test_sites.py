"""Rows are matched to sites by position."""

import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtgm_cli.errors import DataError
from rtgm_cli.grids.sites.sites import SiteRegister
from tests.grids.patterns import as_openquake_writes, kilometre_grid, lattice


@pytest.mark.parametrize(
    ("first", "second", "same"),
    [
        (123.3, 123.29999, True),
        (-180, 180, True),
        (179.99999, -180, True),
        (-200, 160, True),
        (359.99999, 0, True),
        (-179.94334, -179.94335, True),
        (123.3, 123.3001, False),
    ],
)
def test_spellings_of_a_longitude(first, second, same):
    register = SiteRegister()
    register.add([10, first], [5, 9.5])
    assert register.add([second], [9.5]).tolist() == [1 if same else 2]
    assert register.sites.lon[1] == first
    assert SiteRegister().add([first, second], [9.5, 9.5]).tolist() == [0, 0 if same else 1]


def test_numbers_follow_first_appearance():
    register = SiteRegister()
    assert register.add([3, 1, 3, 2], [0, 0, 0, 0]).tolist() == [0, 1, 0, 2]
    assert register.add([9, 2, 8, 9, 3], [0, 0, 0, 0, 1]).tolist() == [3, 2, 4, 3, 5]
    assert register.add([], []).tolist() == []
    assert register.sites.x.tolist() == [3, 1, 2, 9, 8, 3]


def test_a_repeated_list_gets_the_same_array_but_a_reused_buffer_does_not():
    register, (x, y) = SiteRegister(), lattice()
    numbers = register.add(x, y)
    assert register.add(x.copy(), y.copy()) is numbers
    x[0] = 50
    assert register.add(x, y)[0] == len(x)
    assert register.sites.x[0] == 121


def test_known_sites_keep_their_numbers_when_a_row_lies_between_them():
    register = SiteRegister()
    register.add([10, 10.00004, 11], [0, 0, 0])
    assert register.add([10.00002, 11], [0, 0]).tolist() == [0, 2]
    assert len(register.sites) == 3


@given(st.integers(0, 1000), st.sampled_from(["lattice", "mesh", "crowded"]))
def test_a_shuffled_noisy_part_finds_its_sites(seed, pattern):
    x, y = {
        "lattice": lattice(179, -17, 40, 30, 1 / 30),
        "mesh": kilometre_grid(west=178.5),
        "crowded": (179.99 + 2e-5 * np.arange(1000), np.arange(1000) % 50 / 100),
    }[pattern]
    register = SiteRegister()
    register.add(x, y)
    rows = np.random.default_rng(seed).integers(len(x), size=500)
    noisy = as_openquake_writes((x[rows] + 180) % 360 - 180), as_openquake_writes(y[rows])
    assert np.array_equal(register.add(*noisy), rows)
    assert len(register.sites) == len(x)


def test_rows_in_another_crs():
    x, y = lattice(280_000, 1_610_000, step=1000)
    lon, lat = pyproj.Transformer.from_crs(32651, 4326, always_xy=True).transform(x, y)
    register = SiteRegister("EPSG:32651")
    register.add(x, y, "EPSG:32651")
    assert register.add(lon[::-1].round(5), lat[::-1].round(5)).tolist() == list(range(12))[::-1]
    assert register.sites.lon == pytest.approx(lon)
    with pytest.raises(DataError, match="121, 95 in EPSG:4326 has no position"):
        register.add([121], [95])
