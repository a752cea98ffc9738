"""`rtgm site --config` finds its sites as `rtgm map` does: from all the classes."""

import pytest

from tests.commands import make_netcdf, site
from tests.projects import SQUARE, write_config, write_hazard
from tests.support import rtgm

FINE = [(121 + 0.05 * x, 14.5 + 0.05 * y) for y in range(3) for x in range(3)]


def two_classes(folder, rock, soil):
    for name, places in (("B", rock), ("D", soil)):
        write_hazard(folder, [(x, y, 0.5 + 4 * (x - 121)) for x, y in places], f"{name}/SA0P2")
    return write_config(folder, path="hazard/{site_class}")


@pytest.mark.parametrize(
    ("rock", "soil", "lon", "lat", "exit_code"),
    [
        (FINE, SQUARE, 121.02, 14.52, 1),  # among sites that only the rock has
        (FINE, SQUARE, 121.1, 14.5, 0),
        (SQUARE, FINE, 121.02, 14.52, 0),
        (FINE, FINE[:6], 121.02, 14.58, 1),  # not the edge of the data, since the rock goes on
        (FINE, SQUARE, 121.2, 14.5, 1),  # beyond 1.5 of the rock's spacings
    ],
)
def test_the_config_agrees_with_its_edition(tmp_path, rock, soil, lon, lat, exit_code):
    config = two_classes(tmp_path, rock, soil)
    asked = "--lon", lon, "--lat", lat, "--site-class", "D", "--json"
    stored = rtgm("site", make_netcdf(config, tmp_path / "out"), *asked, exit_code=exit_code)
    assert rtgm("site", "--config", config, *asked, exit_code=exit_code).output == stored.output


def test_a_damaged_file_of_another_class_is_only_named(tmp_path):
    config = two_classes(tmp_path, SQUARE, SQUARE)
    asked = "--lon", 121.05, "--lat", 14.55, "--site-class", "D"
    expected = site(config, *asked)
    with (tmp_path / "hazard/B/SA0P2/curves.csv").open("a") as file:
        file.write("121,oops,1,1,1,1,1,1,1,1\n")
    assert site(config, *asked) == expected
    assert "line 6" in " ".join(rtgm("site", "--config", config, *asked).stderr.split())
