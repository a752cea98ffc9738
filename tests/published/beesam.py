"""`rtgm risk` beside the tables of Beesam's thesis (2014), which are read from its text."""

import functools
import tempfile
from pathlib import Path

import numpy as np
import pytest
import xarray

from tests.published.comparison import Comparison
from tests.risk.sites.projects import CSV, building, hazard, rows, run
from tests.support import REFERENCE, power_law_rtgm

THESIS = REFERENCE.parent / "papers" / "beesam-2014-collapse-probability-and-risk.txt"
needs_thesis = pytest.mark.skipif(not THESIS.is_file(), reason="the thesis's text is absent")
STIFF = ("9101", "9102", "9201", "9202")  # of 0.51 and 0.55 s; every other frame has 0.81 s or more
_SITES = 23
_BAY_AREA = (4, 5, 6)
_LOST = {"9104": 8, "9207": 7}  # in Tables 11 and 13
_CLASS_BY_FV = {15: "B", 23: "C"}  # Table 6 has these the other way round, against Table 8's Fv
_AS_PUBLISHED = {"demand": "beesam", "design_classes": ["C", "D"]}


def _table(caption, count):
    """Return the last `count` numbered rows before a caption, as lists of cells."""
    before = THESIS.read_text("utf-8").rpartition(f"\n{caption}")[0]
    return [x.strip().split("\t") for x in before.splitlines() if x[:1].isdigit()][-count:]


def _frames():
    return [
        building(name, f"SA({period})", collapse=(float(median), float(beta)))
        for _, name, _, _, period, median, beta in (
            line.split("\t")
            for line in THESIS.read_text("utf-8").splitlines()
            if line.startswith(("CSMF\t", "COMF\t"))
        )
    ]


@functools.cache
def _at_its_sites():
    """Return the results by frame and site, on rock curves that give each site its S1."""
    s1 = [float(row[3]) for row in _table("Table 8 : S_{M1}", _SITES)]
    classes = {int(row[0]): row[5] for row in _table("Table 6 : V_{s30}", _SITES)} | _CLASS_BY_FV
    per_uhgm = 1.3 * power_law_rtgm(1.0, beta=0.8)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        hazard(folder, sites={(site, 40): x / per_uhgm for site, x in enumerate(s1, start=1)})
        config = {"hazard": {"path": "hazard", "site_class": "B"}, "code": "asce7-10"}
        run(folder, **config, buildings=_frames(), assessment=_AS_PUBLISHED, output=CSV)
        found = rows(folder, "building_risk.csv")
    return {
        (row["building"], site): row
        for row in found
        if classes[site := round(float(row["lon"]))] == row["site_class"]
    }


def _by_frame_and_site(caption):
    values = {}
    for name, _, *cells in _table(caption, 30):
        # The last cell is the average. In each table the text has lost one row's 7th or 8th cell.
        sites = [x for x in range(1, _SITES + 1) if len(cells) > _SITES or x != _LOST[name]]
        values |= {(name, site): float(x) for site, x in zip(sites, cells[:-1], strict=True)}
    return values


def _compared(ours, published):
    labels = [f"frame {name}, site {site}" for name, site in ours]
    return Comparison(labels, np.array([*ours.values()]), np.array([published[x] for x in ours]))


def site_sm1():
    """Table 8: S_M1 (g) at the 23 high-hazard sites, from their S1 and site class."""
    published = [float(row[5]) for row in _table("Table 8 : S_{M1}", _SITES)]
    sites = range(1, _SITES + 1)
    ours = [0.81 * float(_at_its_sites()["1003", site]["demand"]) for site in sites]
    return Comparison([f"site {site}" for site in sites], np.array(ours), np.array(published))


def scores(*, stiff):
    """Table 11: the scores at those sites, of the four stiff frames or of the others."""
    published = _by_frame_and_site("Table 11 : Score")
    keys = [key for key in published if (key[0] in STIFF) == stiff]
    return _compared({key: float(_at_its_sites()[key]["score"]) for key in keys}, published)


@functools.cache
def bay_area_risk_scores(demand):
    """Table 13: S_R for 50 years at its three Bay Area sites, on the 2008 model's 0.2° grid."""
    published = _by_frame_and_site("Table 13 : Risk score calculated for 50")
    places = {int(x[0]): (x[5], x[4]) for x in _table("Table 2 : High hazard", _SITES)}
    curves = REFERENCE / "usgs/nshmp_haz/wus2008_bayarea_grid"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run(
            folder,
            hazard={"path": str(curves), "site_class": "B"},
            code="asce7-10",
            buildings=[each for each in _frames() if each["name"] in ("1003", "1011", "5020")],
            assessment={"demand": demand, "design_classes": "C", "spans": 50},
            output={"formats": ["netcdf"]},
            grid={"resolution": 0.05},
        )
        maps = xarray.load_dataset(folder / "out/risk/risk.nc")
    at = {site: dict(zip(("lon", "lat"), map(float, places[site]), strict=True)) for site in places}
    ours = {
        (str(frame), site): float(maps["risk_score"][1, number, 0].sel(at[site], method="nearest"))
        for number, frame in enumerate(maps["building_name"].values)
        for site in _BAY_AREA
    }
    return _compared(ours, published)
