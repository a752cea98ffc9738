"""Small editions that are hard to interpolate: steep, capped, ragged, and across 180°."""

import numpy as np

from tests.commands import make_map
from tests.files.geodata import feature, write_geojson, write_raster
from tests.projects import write_config, write_hazard

HOSTILE = "<img src=x onerror=alert(1)>"
FAULT = [(121.23, 14.12), (121.37, 14.48), (121.33, 14.83)]
_LEVELS = 0.00625 * 2.0 ** np.arange(13)
_PAGE = "output:\n  formats: [netcdf, html]\n"
_PLACES = f'''name,lon,lat
Parañaque,121.12,14.41
San José,121.2,14.2
San José,121.4,14.7
{HOSTILE},121.31,14.52
"=1+1, ""x""",121.45,14.35
'''


def _uhgm(east, north):
    """From 0.08 g to over 2 g, in degrees from the south-west corner."""
    return 0.08 + 2.2 * np.exp(-(((east - 0.35) / 0.22) ** 2) - ((north - 0.6) / 0.5) ** 2)


def _made(folder, settings, **source):
    make_map(write_config(folder, settings, **source))
    return folder / "out"


def _write_rock(folder, sites, corner):
    for imt, factor in (("PGA", 0.45), ("SA0P2", 1), ("SA1P0", 0.5)):
        rows = [(x, y, factor * _uhgm(x - corner[0], y - corner[1])) for x, y in sites]
        write_hazard(folder, rows, imt, _LEVELS)


def coastal_edition(folder):
    """ASCE 7-16 on a lattice with a ragged coast and an islet, two faults and a Vs30 map."""
    nodes = [(x, y) for x in range(10) for y in range(10) if x + (y * 7) % 3 < 9] + [(13, 2)]
    _write_rock(folder, [(121 + x / 10, 14 + y / 10) for x, y in nodes], (121, 14))
    faults = [
        (FAULT, {"magnitude": 7.8, "rake": 180}),
        ([(121.5, 14.6), (121.55, 14.7)], {"magnitude": 7, "rake": 90, "dip": 40, "bottom": 15}),
    ]
    write_geojson(
        folder / "faults.geojson",
        [feature({"type": "LineString", "coordinates": trace}, about) for trace, about in faults],
    )
    vs30 = np.random.default_rng(0).choice([170.0, 250, 500, 1000], (40, 50))
    write_raster(folder / "vs30.tif", vs30, 120.5, 15.5, 0.04)
    (folder / "places.csv").write_text(_PLACES, encoding="utf-8")
    settings = (
        f"title: '</title><script>alert(2)</script>{HOSTILE}'\ncode: asce7-16\nvs30: vs30.tif\n"
        f"deterministic: {{faults: faults.geojson}}\n{_PAGE}  places: places.csv\n"
        f"  metadata: {{comment: '{HOSTILE}', institution: '{HOSTILE}', edition: '=2+2'}}\n"
    )
    return _made(folder, settings, site_class="BC")


def pacific_edition(folder):
    """ASCE 7-22 at 13 periods and four classes, on a mesh of hexagons across 180°."""
    nodes = [(0.1 * (x + y % 2 / 2), 0.087 * y) for x in range(7) for y in range(7)]
    periods = (0, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0, 5.0)
    for name, short, long in (("BC", 1, 0.4), ("C", 1.3, 0.5), ("CD", 1.2, 0.6), ("D", 1.1, 0.7)):
        for period in periods:
            factor = min(short, long / period) if period else short / 2
            rows = [
                (
                    round((x + 359.7) % 360 - 180, 4),
                    round(y - 17, 4),
                    factor * 0.3 * (1 + 6 * x * y),
                )
                for x, y in nodes
            ]
            imt = f"SA{period}".replace(".", "P") if period else "PGA"
            write_hazard(folder, rows, f"{name}/{imt}", _LEVELS / 8)
    return _made(folder, "code: asce7-22\n" + _PAGE, path="hazard/{site_class}")


def projected_edition(folder):
    """No code, a region, and a Vs30 map on a raster in UTM."""
    sites = [(121 + x / 10, 14 + y / 10) for x in range(8) for y in range(8)]
    for name, factor in (("rock", 1), ("soil", 1.5)):
        rows = [(x, y, factor * _uhgm(x - 121, y - 14)) for x, y in sites]
        write_hazard(folder, rows, f"{name}/SA0P2", _LEVELS)
    vs30 = np.random.default_rng(0).choice([250.0, 800], (40, 50))
    write_raster(folder / "vs30.tif", vs30, 120.5, 15.5, 0.04)
    settings = (
        "site_classes: {rock: 760, soil: 260}\nvs30: vs30.tif\nregion: [121.1, 14.1, 121.6, 14.6]\n"
        "grid: {crs: 'EPSG:32651', resolution: 3000}\n"
    )
    return _made(folder, settings + _PAGE, path="hazard/{site_class}")


def gridded_towns_edition(folder):
    """Scattered places, of which `grid` makes a raster."""
    towns = np.random.default_rng(3).uniform(0, 0.7, (9, 2)).round(3).tolist()
    write_hazard(folder, [(121 + x, 14 + y, 0.4 + x * y) for x, y in towns])
    return _made(folder, "grid: {resolution: 0.02}\n" + _PAGE)


def towns_edition(folder, towns=((121.0, 14.6, 0.9), (123.9, 10.3, 0.5), (125.61, 7.07, 1.1))):
    """One slice, with no site class, at scattered places."""
    write_hazard(folder, towns)
    return _made(folder, _PAGE)
