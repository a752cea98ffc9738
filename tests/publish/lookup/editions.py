"""Small editions that are hard to interpolate: steep, capped, ragged, and across 180°."""

import numpy as np

from tests.commands import make_map, overriding
from tests.files.geodata import feature, write_geojson, write_raster
from tests.projects import write_config, write_hazard
from tests.sources.psha import projects as nrml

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
_TOWNS = """name,province,lon,lat,site_class,vs30
Windsor,Ontario,121.1,14.3,e,
Windsor,NS,121.5,14.2,,250
Łódź,,121.2,14.6,,
Tromsø,,121.3,14.1,D,900
"""
_NATIONAL = """
title: A national code
rock: 760
site_classes: {SB: 750, SC: 350, SD: 175, SE: 0, SF: null}
target: {risk: 1% in 50 years, probability_at_design: 0.1, beta: 0.65}
mapped:
  Ss:
    imt: SA(0.2)
    basis: risk-targeted
    directivity: 1.1
    lower_limit: 1.5
    minimum: 0.3
    design_factor: 2/3
    names: [SMS, SDS]
    levels: [0.25, 0.75, 1.5]
    site_factors: {SB: 0.9, SC: [1.3, 1.2, 1.2], SD: [1.6, 1.2, 1.0], SE: [2.4, 1.3, 0.8]}
    site_specific_from: {SE: 1.0}
  S1:
    imt: SA(1.0)
    basis: risk-targeted
    directivity: 1.3
    lower_limit: 0.6
    design_factor: 2/3
    names: [SM1, SD1]
    levels: [0.1, 0.6]
    site_factors: {SB: 0.8, SC: [1.5, 1.4], SD: [2.4, 1.7], SE: [4.2, 2.0]}
spectrum: {shape: two-period, from: [SDS, SD1], long_period: 6}
importance: {scales: forces, factors: {I: 1.0, II: 1.0, IV: 1.5}}
categories:
  order: [A, B, C, D, E, F]
  rules:
    - {by: SDS, from: [0.167, 0.33, 0.5], gives: [A, B, C, D], IV: [A, C, D, D]}
    - {by: S1, from: [0.75], gives: [A, E], IV: [A, F]}
"""
_EUROPEAN = """
title: A code with one anchor
rock: 760
units: m/s2
decimals: 2
site_classes: {A: 750, B: 360, C: 0, E: null}
mapped:
  agR: {imt: PGA, basis: 475 years, names: [agS], site_factors: {A: 1, B: 1.2, C: 1.15, E: 1.4}}
spectrum:
  shape: one-anchor
  from: [agS]
  plateau: 2.5
  last_period: 4
  corners: {A: [0.15, 0.4, 2.0], B: [0.15, 0.5, 2.0], C: [0.2, 0.6, 2.0], E: [0.15, 0.5, 2.0]}
importance: {scales: motion, factors: {I: 0.8, II: 1.0, IV: 1.4}}
"""
_SQUARE = [(121 + x / 10, 14 + y / 10) for x in range(8) for y in range(10)]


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


def older_edition(folder):
    """ASCE 7-10 with no cap, a map of 500 m/s, towns with their own ground, and two T_L."""
    _write_rock(folder, _SQUARE, (121, 14))
    write_raster(folder / "vs30.tif", np.full((40, 50), 500.0), 120.5, 15.5, 0.04)
    write_raster(folder / "tl.tif", np.array([[4.0, 8], [8, 4]]), 120.9, 14.9, 0.43)
    (folder / "places.csv").write_text(_TOWNS, encoding="utf-8")
    settings = "code: asce7-10\nvs30: vs30.tif\nlong_period: tl.tif\n"
    return _made(folder, f"{settings}{_PAGE}  places: places.csv\n", site_class="BC")


def national_edition(folder):
    """A code's file with a minimum, a class for a site study, and a cap from a fault."""
    _write_rock(folder, _SQUARE, (121, 14))
    fault = feature({"type": "LineString", "coordinates": FAULT}, {"magnitude": 7.5, "rake": 180})
    write_geojson(folder / "faults.geojson", [fault])
    (folder / "code.yaml").write_text(_NATIONAL)
    settings = (
        "code: code.yaml\nimts: [SA(0.2), SA(1.0)]\ndeterministic: {faults: faults.geojson}\n"
    )
    return _made(folder, settings + _PAGE, site_class="760")


def european_edition(folder):
    """A code's file with one uniform-hazard anchor in m/s², which the importance scales."""
    write_hazard(folder, [(x, y, _uhgm(x - 121, y - 14)) for x, y in _SQUARE], "PGA", _LEVELS)
    (folder / "code.yaml").write_text(_EUROPEAN)
    return _made(folder, "code: code.yaml\n" + _PAGE, site_class="760")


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
    """No code, an objective, a region, and a Vs30 map on a raster in UTM."""
    sites = [(121 + x / 10, 14 + y / 10) for x in range(8) for y in range(8)]
    for name, factor in (("rock", 1), ("soil", 1.5)):
        rows = [(x, y, factor * _uhgm(x - 121, y - 14)) for x, y in sites]
        write_hazard(folder, rows, f"{name}/SA0P2", _LEVELS)
    vs30 = np.random.default_rng(0).choice([250.0, 800], (40, 50))
    write_raster(folder / "vs30.tif", vs30, 120.5, 15.5, 0.04)
    settings = (
        "site_classes: {rock: 760, soil: 260}\nvs30: vs30.tif\nregion: [121.1, 14.1, 121.6, 14.6]\n"
        "grid: {crs: 'EPSG:32651', resolution: 3000}\n"
        "objectives: [{name: damage, risk: 10% in 50 years, probability_at_design: 0.5}]\n"
    )
    return _made(folder, settings + _PAGE, path="hazard/{site_class}")


def sources_edition(folder):
    """A cap by disaggregation, which a fault gives in the west and a point in the east."""
    trace = nrml.simple_geometry([(0, -0.3), (0, 0.3)], dip=90)
    fault = nrml.characteristic(trace, nrml.listed([7.2], [0.01]), "fault")
    point = nrml.point((0.36, 0), nrml.listed([6], [0.05]), scaling="PointMSR")
    sites = [(x / 10, y / 10) for x in range(5) for y in range(-2, 3)]
    config = nrml.write_sources(folder, [fault, point], sites)
    cap = "deterministic={scenario: disaggregation, lower_limit: 0.3}"
    make_map(config, *overriding(cap, "output.formats=[netcdf, html]"))
    return folder / "out"


def gridded_towns_edition(folder):
    """Scattered places, of which `grid` makes a raster."""
    towns = np.random.default_rng(3).uniform(0, 0.7, (9, 2)).round(3).tolist()
    write_hazard(folder, [(121 + x, 14 + y, 0.4 + x * y) for x, y in towns])
    return _made(folder, "grid: {resolution: 0.02}\n" + _PAGE)


def towns_edition(folder, towns=((121.0, 14.6, 0.9), (123.9, 10.3, 0.5), (125.61, 7.07, 1.1))):
    """One slice, with no site class, at scattered places."""
    write_hazard(folder, towns)
    return _made(folder, _PAGE)
