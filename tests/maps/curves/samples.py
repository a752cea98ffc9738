"""One small hazard model, written in every format without any help from the readers."""

import csv
import gzip
import io
import json
import tarfile
import zipfile

import numpy as np

from rtgm_cli.config.hazard import HazardInput
from rtgm_cli.maps.curves.discovery import find_curve_sets
from rtgm_cli.maps.curves.statements.agreement import MissingSettingError
from tests.support import LEVELS, power_law

SITES = [(lon, lat) for lat in (14.5, 14.6) for lon in (121.0, 121.1, 121.2)]
UHGM = np.array([0.3, 0.4, 0.5, 0.6, 0.7, 0.8])
RATES = np.array([power_law(uhgm) for uhgm in UHGM])
POES = -np.expm1(-RATES)  # in one year
PERIODS = np.array([100, 475, 975, 2475, 10000])
MOTIONS = UHGM[:, None] * (power_law(1, levels=1) * PERIODS) ** (1 / 3)
OPENQUAKE = "generated_by='OpenQuake engine 3.21.0', start_date='2025-01-01T00:00:00', checksum=7"


def table(header, rows, *, above=""):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows] if header else rows)
    return above + text.getvalue()


def rows(values, *between):
    return [
        [*site, *between, *(f"{value:.8e}" for value in row)]
        for site, row in zip(SITES, values, strict=True)
    ]


def heads(template, numbers=LEVELS):
    return [template.format(number) for number in numbers]


def nshmp_haz(rates=RATES):
    return table(["lon", "lat", *LEVELS], rows(rates))


def openquake(kind="mean", imt="SA(0.2)", poes=POES, run=OPENQUAKE):
    comment = f"#,,,,,,,,,,\"{run}, kind='{kind}', investigation_time=1.0, imt='{imt}'\"\n"
    return table(["lon", "lat", "depth", *heads("poe-{:.7f}")], rows(poes, 0), above=comment)


def openquake_old(comment, prefix="poe"):
    return table(["lon", "lat", *heads(prefix + "-{:.5e}")], rows(POES), above=f"# {comment}\n")


def openquake_map(template="SA(0.2)-{:.12g}", run=f"{OPENQUAKE}, kind='mean'", motions=MOTIONS):
    header = ["lon", "lat", *heads(template, -np.expm1(-50 / PERIODS))]
    return table(header, rows(motions), above=f"# {run}, investigation_time=50.0\n")


def nrml(attributes='statistics="mean" IMT="SA" saPeriod="0.2" saDamping="5.0"', before=""):
    curves = "".join(
        f"<hazardCurve><gml:Point><gml:pos>{lon} {lat}</gml:pos></gml:Point>\n"
        f"<poEs>{' '.join(poes)}</poEs></hazardCurve>\n"
        for lon, lat, *poes in rows(POES)
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<nrml xmlns:gml="http://www.opengis.net/gml" '
        f'xmlns="http://openquake.org/xmlns/nrml/0.5">\n{before}'
        f'<hazardCurves {attributes} investigationTime="1.0">\n'
        f"<IMLs>{' '.join(heads('{}'))}</IMLs>\n{curves}</hazardCurves>\n</nrml>\n"
    )


def datastore(*, old=False, vs30=760.0, positions=SITES):
    import h5py

    fields = [("lon", "f8"), ("lat", "f8"), ("vs30", "f8"), ("custom_site_id", "S8")]
    sites = np.zeros(len(SITES), fields)
    sites["lon"], sites["lat"] = np.transpose(positions)
    sites["vs30"], sites["custom_site_id"] = vs30, heads("00{}", range(6))
    levels = {"PGV": (100 * LEVELS).tolist(), "SA(0.2)": LEVELS.tolist()}
    content = io.BytesIO()
    with h5py.File(content, "w") as store:
        store.attrs["checksum32"] = 7
        if old:
            settings = [(f"hazard_imtls.{imt}", str(values)) for imt, values in levels.items()]
            settings += [("risk_investigation_time", "50.0"), ("investigation_time", "1.0")]
            text = h5py.string_dtype()
            store["oqparam"] = np.array(settings, [("par_name", text), ("par_value", text)])
            store["sitecol"] = sites
        else:
            store["oqparam"] = json.dumps({"hazard_imtls": levels, "investigation_time": 1.0})
            for name, _ in fields:
                store[f"sitecol/{name}"] = sites[name]
        curves = np.stack([np.stack([POES / 9, POES / 2], 1), np.stack([POES / 5, POES], 1)], 1)
        store["hcurves-stats"] = curves
        labels = {"stat": ["quantile-0.15", "mean"], "imt": list(levels)}
        store["hcurves-stats"].attrs["json"] = json.dumps(labels)
        store["hcurves-rlzs"] = curves / 4
        store["hcurves-rlzs"].attrs["json"] = json.dumps({"imt": list(levels)})
    return content.getvalue()


def usgs_grid(header="WUShazard.5hz   \nCEUShazard.5hz   \n 0.2E+0\n"):
    lines = (f"  {lat:7.3f} {lon:9.3f} {' '.join(rates)} \n" for lon, lat, *rates in rows(RATES))
    return header + "".join(heads("{:.4E}\n")) + "".join(lines)


def static_reply(editions=("E2014R1",)):
    nodes = [
        {"latitude": lat, "longitude": lon, "yvals": rates}
        for (lon, lat), rates in zip(SITES, RATES.tolist(), strict=True)
    ]
    metadata = {"imt": {"value": "SA0P2"}, "vs30": {"value": "760"}, "xvals": LEVELS.tolist()}
    response = [
        {"metadata": metadata | {"edition": {"value": edition}}, "data": nodes}
        for edition in editions
    ]
    return json.dumps({"status": "success", "response": response}, indent=1)


def older_reply(site):
    lon, lat = SITES[site]
    metadata = {"imt": {"value": "SA0P2"}, "longitude": lon, "latitude": lat}
    data = [
        {"component": component, "yvalues": (share * RATES[site]).tolist()}
        for component, share in [("Grid", 0.3), ("Total", 1)]
    ]
    response = [{"metadata": metadata | {"xvalues": LEVELS.tolist()}, "data": data}]
    return json.dumps({"status": "success", "response": response})


def dynamic_reply(site, **flags):
    data = [
        {"component": name, "values": {"xs": LEVELS.tolist(), "ys": (share * RATES[site]).tolist()}}
        for name, share in [("Fault", 0.7), ("Total", 1)]
    ]
    request = dict(zip(["longitude", "latitude"], SITES[site], strict=True), vs30=760, **flags)
    curves = [{"imt": {"value": imt}, "data": data} for imt in ("PGV", "SA0P2")]
    return json.dumps({"request": request, "response": {"hazardCurves": curves}})


def rtgmpy_input(site):
    lon, lat = SITES[site]
    curves = {"SA0P2": {"iml": LEVELS.tolist(), "afe": RATES[site].tolist()}}
    return json.dumps({"site": {"name": "A", "lon": lon, "lat": lat}, "hazCurves": curves})


def labelled_table():
    header = ["agg", "imt", "lat", "lon", "vs30", *heads("poe-{}")]
    body = [
        [statistic, imt, lat, lon, 400, *poes]
        for statistic, share in [("0.9", 0.5), ("mean", 1)]
        for imt in ("PGV", "SA(0.2)")
        for lon, lat, *poes in rows(share * POES)
    ]
    return table(header, body)


def point_table():
    body = [
        [lon, lat, "0.2", level, rate]
        for lon, lat, *rates in rows(RATES)
        for level, rate in zip(LEVELS, rates, strict=True)
    ]
    return table(["Longitude", "Latitude", "Period (s)", "SA (g)", "Annual rate"], body)


def opensha(sites=range(6), years=50):
    data_sets = [
        f"DATASET #{site + 1}\n\nName: \nNum Points: {len(LEVELS)}\n\nIMR Param List:\n-----\n"
        "IMR = A model; Component = RotD50\n\nSite Param List: \n-----\n"
        f"Longitude = {SITES[site][0]}; Latitude = {SITES[site][1]}; Vs30 = 760.0\n\n"
        "IMT Param List: \n-----\nIMT = SA; SA Period = 0.2; SA Damping = 5.0\n\n"
        f"TimeSpan Param List: \n-----\nDuration = {years}\n\nX, Y Data:\n"
        + "".join(
            f"{x}\t{y}\n" for x, y in zip(LEVELS, -np.expm1(-years * RATES[site]), strict=True)
        )
        for site in sites
    ]
    axes = "X-Axis: SA (g)\nY-Axis: Probability of Exceedance\n"
    return "\n".join([f"{axes}Number of Data Sets: {len(data_sets)}\n", *data_sets])


def spectra(site):
    lon, lat = SITES[site]
    above = f'#,,"{OPENQUAKE}, lon={lon}, lat={lat}, investigation_time=50.0"\n'
    header = ["period", *heads("poe-{:.12g}", -np.expm1(-50 / PERIODS))]
    return table(header, [[0.2, *MOTIONS[site]]], above=above)


def qgis_export():
    header = [*heads("quantile-0.15_SA(0.2)_{}"), *heads("mean_SA(0.2)_{}")]
    return table(["lon", "lat", *header], rows(np.hstack([POES / 2, POES])))


def grid_dataset():
    import xarray

    rates = np.stack([RATES.reshape(2, 3, -1)]).transpose(3, 0, 2, 1)
    coordinates = {"lon": [121.0, 121.1, 121.2], "lat": [14.5, 14.6], "imt": ["SA(0.2)"]}
    coordinates["level"] = ("level", LEVELS.astype("f4"), {"units": "g"})
    variable = (("level", "imt", "lon", "lat"), rates, {"units": "yr-1"})
    return xarray.Dataset({"hazard": variable}, coordinates)


def netcdf(dataset=None, **options):
    dataset = grid_dataset() if dataset is None else dataset
    return lambda path: dataset.to_netcdf(path, **options)


def geotiff(motions, *, descriptions=(), units=None, scale=1, **profile):
    from rasterio import Affine, MemoryFile

    bands = np.reshape(np.transpose(motions), (-1, 2, 3))[:, ::-1]
    profile = {"crs": "EPSG:4326", "transform": Affine(0.1, 0, 120.95, 0, -0.1, 14.65)} | profile
    with MemoryFile() as memory:
        shape = {"width": 3, "height": 2, "count": len(bands), "dtype": bands.dtype}
        with memory.open(driver="GTiff", **shape, **profile) as raster:
            raster.write(bands)
            raster.units, raster.scales = [units] * len(bands), [scale] * len(bands)
            for band, description in enumerate(descriptions, 1):
                raster.set_band_description(band, description)
        return memory.read()


def workbook(sheets):
    import openpyxl

    def typed(cell):
        try:
            return float(cell)
        except ValueError:
            return cell or None

    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for row in csv.reader(text.splitlines()):
            sheet.append(list(map(typed, row)))
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(zipfile.ZipInfo(name), member, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def tarred(members):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w") as archive:
        for name, member in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(as_bytes(member))
            archive.addfile(entry, io.BytesIO(as_bytes(member)))
    return content.getvalue()


def gzipped(content):
    return gzip.compress(as_bytes(content), mtime=0)


def _each_site(reply):
    return {f"site{site}.json": reply(site) for site in range(len(SITES))}


_PROBABILITIES = '{"hazard": {"valueFormat": "POISSON_PROBABILITY"}, "rate": {"valueFormat": "X"}}'
_TREE = {"out/calc-config.json": _PROBABILITIES, "out/SA0P2/curves.csv": nshmp_haz(POES)}
_FORTRAN = "#Pgm hazallXL.v4.f\n#Lat Long   Rex for spectral period 0.20\n#GM set(g) 8\n"
_PATHS = "source_model_tree_path=('b1', 'b2'), gsim_tree_path=('b1',)"
_OLD = "investigation_time=1.0"

# By name: the format, a function that gives the files, and the keys that they need.
CURVES = {
    "layout A": ("openquake-csv", lambda: {"a.csv": openquake_old(f"mean, {_OLD}", "SA(0.2)")}, {}),
    "layout B": (
        "openquake-csv",
        lambda: {"a.csv": openquake_old(f'mean, {_OLD}, imt="SA(0.2)"')},
        {},
    ),
    "realization": (
        "openquake-csv",
        lambda: {"a.csv": openquake_old(f"{_PATHS}, {_OLD},imt=SA(0.2)")},
        {},
    ),
    "layout C": (
        "openquake-csv",
        lambda: {
            "a.csv": openquake_old(
                f"{OPENQUAKE}, kind='mean', risk_investigation_time=50, {_OLD}, imt='SA(0.2)'"
            )
        },
        {},
    ),
    "layout D": ("openquake-csv", lambda: {"a.csv": openquake()}, {}),
    "2017": (
        "openquake-csv",
        lambda: {
            "a.csv": table(
                ["lon", "lat", *heads("{}:float32")],
                rows(POES),
                above=f"# mean, {_OLD},imt=SA(0.2)\n",
            )
        },
        {},
    ),
    "QGIS plugin": ("table", lambda: {"a.csv": qgis_export()}, {"years": 1}),
    "OpenSHA": ("opensha", lambda: {"a.txt": opensha(years=2)}, {}),
    "NetCDF group": ("netcdf", lambda: {"a.nc": netcdf(group="hazard/mean")}, {}),
    "NRML": ("openquake-xml", lambda: {"a.xml": nrml()}, {}),
    "datastore": ("openquake-hdf5", lambda: {"calc_1.hdf5": datastore()}, {}),
    "old datastore": (
        "openquake-hdf5",
        lambda: {"calc_1.hdf5.gz": gzipped(datastore(old=True))},
        {},
    ),
    "nshmp-haz": ("nshmp-haz", lambda: {"SA0P2/total.csv": nshmp_haz()}, {}),
    "nshmp-haz probabilities": ("nshmp-haz", lambda: _TREE, {}),
    "zip of zips": ("nshmp-haz", lambda: {"a.zip": zipped({"b.zip": zipped(_TREE)})}, {}),
    "tar.gz": ("nshmp-haz", lambda: {"a.tar.gz": gzipped(tarred(_TREE))}, {}),
    "workbook": (
        "table",
        lambda: {"a.xlsx": workbook({"Notes": "Draft", "SA(0.2)": nshmp_haz()})},
        {"values": "rate"},
    ),
    "published grid": ("usgs-grid", lambda: {"2008.US.0p20.760.txt.gz": gzipped(usgs_grid())}, {}),
    "Fortran grid": ("usgs-grid", lambda: {"a.haz": usgs_grid(_FORTRAN)}, {}),
    "static service": ("usgs-json", lambda: {"a.json": static_reply()}, {}),
    "older service": ("usgs-json", lambda: _each_site(older_reply), {}),
    "dynamic service": ("usgs-json", lambda: _each_site(dynamic_reply), {}),
    "rtgmpy": ("usgs-json", lambda: _each_site(rtgmpy_input), {}),
    "labelled table": ("table", lambda: {"a.csv": labelled_table()}, {"years": 1}),
    "New Zealand's website": (
        "table",
        lambda: {"a.csv": labelled_table().replace("poe-", "annual poe - ")},
        {},
    ),
    "points": ("points", lambda: {"a.csv": point_table()}, {}),
    "NetCDF": ("netcdf", lambda: {"a.nc": netcdf()}, {}),
    "classic NetCDF": ("netcdf", lambda: {"a.nc": netcdf(format="NETCDF3_CLASSIC")}, {}),
}


def _motions(template, numbers=PERIODS, motions=MOTIONS):
    return table(["lon", "lat", *heads(template, numbers)], rows(motions))


def _each_period(name, content):
    return {name.format(period): content(MOTIONS[:, [n]]) for n, period in enumerate(PERIODS)}


def _one_period_map(motions):
    return table(["lon", "lat", "SA(0.2)"], rows(motions), above=f"# {OPENQUAKE}\n")


def period_rows(header="Return period (years)"):
    body = [
        [lon, lat, period, 99, motion]
        for lon, lat, *motions in rows(MOTIONS)
        for period, motion in zip(PERIODS, motions, strict=True)
    ]
    return table(["lon", "lat", header, "PGV", "Sa(0.2) (g)"], body)


def _motions_dataset():
    import xarray

    lon, lat = np.transpose(SITES)
    variables = {"SA0P2": (("site", "return_period"), 9.80665 * MOTIONS, {"units": "m s-2"})}
    variables |= {"lon": ("site", lon), "lat": ("site", lat), "name": ("site", list("abcdef"))}
    return xarray.Dataset(variables, {"return_period": PERIODS})


_SA = {"imt": "SA(0.2)"}
_ANNUAL = {"values": "ground_motion", "years": 1}
MAPS = {
    "map": ("openquake-map", lambda: {"a.csv": openquake_map()}, {}),
    "old map": ("openquake-map", lambda: {"hazard_map-mean.csv": openquake_map(run="mean")}, {}),
    "spectra": ("openquake-map", lambda: {"a.csv": openquake_map("{:.12g}~SA(0.2)")}, {}),
    "old spectra": (
        "openquake-map",
        lambda: {"a.csv": openquake_map("{:.12g}-SA(0.2)", "mean")},
        {},
    ),
    "spectra by row": ("spectra", lambda: {f"uhs{n}.csv": spectra(n) for n in range(6)}, {}),
    "named bands": (
        "geotiff",
        lambda: {"a.tif": geotiff(MOTIONS, descriptions=heads("SA(0.2) {} years", PERIODS))},
        {},
    ),
    "map per period": (
        "openquake-map",
        lambda: _each_period("hazard_map-mean-{}y_1.csv", _one_period_map),
        {},
    ),
    "nshmp-haz map": ("return-periods", lambda: {"SA0P2/map.csv": _motions("{}")}, {}),
    "worded columns": ("return-periods", lambda: {"a.csv": _motions("SA(0.2) {} years")}, {}),
    "annual columns": (
        "return-periods",
        lambda: {"a_SA0P2.csv": _motions("P{:.12f}", -np.expm1(-1 / PERIODS))},
        _ANNUAL,
    ),
    "tenths of g": (
        "return-periods",
        lambda: {"a.csv": _motions("T{}ag", motions=10 * MOTIONS)},
        _SA | {"units": "g/10"},
    ),
    "named columns": (
        "return-periods",
        lambda: {"a.csv": _motions("col {}", "abcde")},
        _SA
        | {
            "columns": {
                f"Col_{c}": f"{period} years"
                for c, period in zip("edcba", PERIODS[::-1], strict=True)
            }
        },
    ),
    "a row per period": ("return-period-rows", lambda: {"a.csv": period_rows()}, {}),
    "rasters": ("geotiff", lambda: _each_period("SA0P2_RP{}.tif", geotiff), {}),
    "zipped rasters": (
        "geotiff",
        lambda: {"a.zip": zipped(_each_period("RP{}.tif", geotiff))},
        _SA,
    ),
    "bands": (
        "geotiff",
        lambda: {"a.tif": geotiff(MOTIONS)},
        _SA | {"columns": {str(n): f"{period} years" for n, period in enumerate(PERIODS, 1)}},
    ),
    "NetCDF of sites": ("netcdf", lambda: {"a.nc": netcdf(_motions_dataset())}, {}),
}


def write(folder, files):
    """Write `files` into `folder`. Return the path of the file if there is one, or the folder."""
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if callable(content):
            content(path)
        else:
            path.write_bytes(as_bytes(content))
    return path if len(files) == 1 else folder


def find(path, *, imts=None, problems=None, **keys):
    return find_curve_sets([HazardInput(path=str(path), **keys)], imts=imts, problems=problems)


def asked(path, **keys):
    """Return the keys that the file at `path` asks for."""
    try:
        find(path, **keys)
    except MissingSettingError as error:
        return set(error.keys)
    return set()


def blocks(hazard_slice):
    return [pending() for pending in hazard_slice.blocks()]


def read(path, **keys):
    """Return the blocks of the one slice at `path`."""
    (hazard_slice,) = find(path, **keys)
    return blocks(hazard_slice)


def by_site(found):
    """Return the sites, levels and annual rates in some blocks, each by site, in SITES' order."""
    sites, levels, rates = [], [], []
    for block in found:
        sites += zip(block.x.round(9), block.y.round(9), strict=True)
        with np.errstate(divide="ignore"):
            annual = -np.log1p(-block.exceedance) / block.years if block.years else block.exceedance
        for collected, values in zip(
            (levels, rates), np.broadcast_arrays(block.levels, annual), strict=True
        ):
            collected += list(values)
    order = sorted(range(len(sites)), key=lambda row: sites[row][::-1])
    return [sites[row] for row in order], np.array(levels)[order], np.array(rates)[order]


def assert_is_model(found):
    """Require the model's sites, and its power law at every point."""
    sites, levels, rates = by_site(found)
    assert sites == SITES
    assert levels.shape[1] in (len(LEVELS), len(PERIODS))
    expected = power_law(UHGM[:, None], levels=levels)
    np.testing.assert_allclose(rates, expected, rtol=1e-7)
