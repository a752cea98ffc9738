"""Every format gives the same curves, and each handles what is particular to it."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
from rasterio import Affine

from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.maps.curves.known_formats import FORMATS
from rtgm_cli.maps.curves.statements.agreement import MissingSettingError
from tests.maps.curves import samples
from tests.maps.curves.samples import (
    CURVES,
    MAPS,
    MOTIONS,
    PERIODS,
    POES,
    RATES,
    assert_is_model,
    blocks,
    by_site,
    find,
    geotiff,
    grid_dataset,
    heads,
    netcdf,
    read,
    rows,
    table,
    write,
)
from tests.support import LEVELS


@pytest.mark.parametrize("name", CURVES | MAPS)
def test_every_format_gives_the_same_curves(name, tmp_path, caplog):
    format_name, files, keys = (CURVES | MAPS)[name]
    path = write(tmp_path, files())
    for stated in ({}, {"format": format_name}):
        (found,) = find(path, **keys, **stated)
        assert (str(found.imt), found.format, found.crs) == ("SA(0.2)", format_name, "EPSG:4326")
        assert (next(found.blocks())().levels.ndim == 2) == (name in MAPS)
        assert set(found.files) == {file for file in tmp_path.rglob("*") if file.is_file()}
        assert_is_model(blocks(pickle.loads(pickle.dumps(found))))
        assert [leftover.name for leftover in found.leftovers] == ["Notes"] * (name == "workbook")
    assert not caplog.records


def test_every_format_has_a_sample():
    sampled = {format_name for format_name, _, _ in (CURVES | MAPS).values()}
    assert sampled | {"usgs-calculator"} == {known.name for known in FORMATS}


def test_clean_tables_need_no_heavy_library(tmp_path):
    path = write(tmp_path, {"SA0P2/curves.csv": "name,lon,lat,0.1,0.2\nA,1,2,0.01,\n"})
    script = (
        "import sys; from rtgm_cli.maps.curves.discovery import HazardInput, find_curve_sets\n"
        "[block() for block in find_curve_sets([HazardInput(path=sys.argv[1])])[0].blocks()]\n"
        "print({'pandas', 'xarray', 'scipy', 'rasterio', 'h5py', 'pyproj'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, path], text=True) == "set()\n"


X, Y = heads("{}"), heads("{:.9e}", RATES[0])
PAIRS = list(zip(X, Y, strict=True))
ONE_SITE = {
    "two rows": table(None, [X, Y]),
    "pairs": table(None, PAIRS).replace("\n", "\n\n"),
    "tabs": table(None, PAIRS).replace(",", "\t"),
    "spaces": table(None, [X, Y]).replace(",", "  "),
    "decimal commas": table(None, PAIRS, above="My site\n").replace(",", ";").replace(".", ","),
    "labelled rows": table(["sa", *X], [["pgv", *X], ["0.2s", *Y]]),
    "headed pairs": table(["SA(0.2) (g)", "Annual frequency of exceedance"], PAIRS),
    "column per measure": table(["iml", "PGV", "SA(0.2)"], [[x, 1, y] for x, y in PAIRS]),
    "x and y": table(["x", "y"], PAIRS),
    "JSON": json.dumps({"sa": LEVELS.tolist(), "afe": RATES[0].tolist()}),
}


@pytest.mark.parametrize("name", ONE_SITE)
def test_a_single_curve_asks_for_its_position(name, tmp_path):
    path = write(tmp_path, {"curve.txt": ONE_SITE[name]})
    with pytest.raises(MissingSettingError) as error:
        find(path)
    states_imt = name in ("labelled rows", "headed pairs", "column per measure")
    assert error.value.keys == (("position",) if states_imt else ("position", "imt"))
    sites, levels, rates = by_site(read(path, position=(3, 4), imt="0.2s", values="rate"))
    assert sites == [(3, 4)]
    np.testing.assert_allclose([levels[0], rates[0]], [LEVELS, RATES[0]], rtol=1e-9)


def test_aelo_curves_take_the_site_from_the_comment(tmp_path):
    comment = f'#,,"{samples.OPENQUAKE}, investigation_time=50.0, lon=-9.5, lat=38.5"\n'
    body = [["PGA", 0.1, 0.5], ["PGA", 0.2, 0.1], ["PGV", 9, 0.1]]
    (block,) = read(write(tmp_path, {"a.csv": table(["imt", "iml", "poe"], body, above=comment)}))
    assert (block.x, block.y, block.years) == (-9.5, 38.5, 50)
    assert block.exceedance.tolist() == [[0.5, 0.1]]


def test_four_numbers_are_read_the_one_way_that_makes_a_curve(tmp_path):
    keys = {"position": (0, 0), "imt": "PGA"}
    for text in ("0.1,0.2\n0.01,0.001\n", "0.1,0.01\n0.2,0.001\n"):
        (block,) = read(write(tmp_path, {"a.txt": text}), **keys)
        assert (block.levels.tolist(), block.exceedance.tolist()) == ([0.1, 0.2], [[0.01, 0.001]])


def test_site_ids_stay_text(tmp_path):
    ids = ["0012", "1e5", "NA", "nan", "", "a, b"]
    comment, _ = samples.openquake().split("\n", 1)
    body = [[name, *row] for name, row in zip(ids, rows(POES), strict=True)]
    text = table(["custom_site_id", "lon", "lat", *heads("poe-{}")], body, above=f"{comment}\n")
    assert read(write(tmp_path, {"a.csv": text}))[0].names.tolist() == ids
    assert read(write(tmp_path, {"a.hdf5": samples.datastore()}))[0].names[1] == "001"


def test_levels_in_any_order_and_unit(tmp_path):
    order = [3, 0, 7, 1, 2, 6, 5, 4]
    header = ["lon", "lat", *heads("rate_{:.9g}", 980.665 * LEVELS[order])]
    path = write(tmp_path, {"a.csv": table(header, rows(RATES[:, order]))})
    (block,) = read(path, imt="PGA", units="cm/s2")
    np.testing.assert_allclose(block.levels, LEVELS)
    assert_is_model([block])


def test_curves_are_passed_on_unjudged(tmp_path):
    (block,) = read(write(tmp_path, {"PGA/a.csv": "lon,lat,0.1,0.2,0.4,0.8\n1,2,-1,,7,NaN\n"}))
    np.testing.assert_array_equal(block.exceedance, [[-1, np.nan, 7, np.nan]])


def test_projected_coordinates_are_preferred_when_there_is_a_crs(tmp_path):
    text = "lon,lat,Easting,Northing,afe-0.1,afe-0.2\n121,14,280000,1610000,0.1,0.01\n"
    path = write(tmp_path, {"PGA.csv": text})
    assert (read(path)[0].x, read(path, crs="EPSG:32651")[0].x) == (121, 280000)


def test_a_later_group_in_xml_has_its_own_curves_and_lines(tmp_path):
    other = '<hazardCurves IMT="PGV"><IMLs>1 2</IMLs></hazardCurves>\n'
    text = "\n" + samples.nrml('IMT="SA(0.2)"', before=other)
    for encoding in ("utf-8", "utf-16"):
        (block,) = read(write(tmp_path, {"a.xml": text.encode(encoding)}))
        assert_is_model([block])
        assert block.lines.tolist() == [7, 9, 11, 13, 15, 17]


def test_vs30_is_a_site_class_only_where_it_is_not_each_sites_own(tmp_path):
    def classes(content):
        return [(found.site_class, found.vs30) for found in find(write(tmp_path, {"PGA": content}))]

    header = "lon,lat,vs30,rate-0.1,rate-0.2\n"
    assert classes(f"{header}1,2,300,.1,.01\n1,3,760,.1,.01\n") == [("", None)]
    assert classes(f"{header}1,2,1080,.1,.01\n1,2,760.0,.1,.01\n") == [("760", 760), ("1080", 1080)]
    assert classes(samples.datastore(vs30=[200, 300, 400] * 2)) == [("", None)]
    twice = samples.datastore(vs30=[200, 300] * 3, positions=np.repeat(samples.SITES[:3], 2, 0))
    assert classes(twice) == [("200", 200), ("300", 300)]
    np.testing.assert_array_equal(read(tmp_path / "PGA", vs30=300)[0].exceedance, POES[1::2])


def test_usgs_reply_flags(tmp_path, caplog):
    path = write(tmp_path, {"a.json": samples.dynamic_reply(0, maxdir=True, truncate=True)})
    assert find(path)[0].maximum_direction
    assert "truncate=false" in caplog.text
    with pytest.raises(ConfigError, match="maximum_direction"):
        find(path, maximum_direction=False)


def test_clipped_map_is_pointed_out(tmp_path, caplog):
    find(write(tmp_path, {"a.csv": samples.openquake_map(motions=np.minimum(MOTIONS, 0.9))}))
    assert "SA(0.2) stops at exactly 0.9 at 3 sites" in caplog.text


def test_raster_cells_are_sites_at_their_centres(tmp_path):
    stored = np.round(MOTIONS[:, [1, 3]] * 981).astype("int16")
    stored[0], stored[1, 1] = -1, -1
    content = geotiff(
        stored,
        descriptions=["10% in 50 years", "2pc50"],
        units="Gal",
        scale=2,
        nodata=-1,
        crs="EPSG:32651",
        transform=Affine(1000, 0, 0, 0, -1000, 2000),
    )
    (found,) = find(write(tmp_path, {"PGA.tif": content}))
    sites, levels, rates = by_site(blocks(found))
    assert (found.crs, sites[:3]) == ("EPSG:32651", [(1500, 500), (2500, 500), (500, 1500)])
    np.testing.assert_allclose(levels, np.where(stored < 0, np.nan, stored * 2 / 980.665)[1:])
    np.testing.assert_allclose(rates[0], -np.log([0.9, 0.98]) / 50)


def test_netcdf_with_classes_a_mask_a_projection_and_levels_by_period(tmp_path):
    import pyproj
    import xarray

    poes = np.full((2, 2, 1, 3, 2), [0.5, 0.1]) * np.reshape([1, 0.5], (2, 1, 1, 1, 1))
    poes[..., 1, :] = np.nan
    attributes = {"grid_mapping": "crs", "investigation_time": 50}
    variables = {
        "poe": (("site_class", "period", "y", "x", "lvl"), poes, attributes),
        "iml": (("period", "lvl"), [[0.1, 0.2], [0.3, 0.4]]),
        "vs30": ("site_class", [760, 260]),
        "crs": ((), 0, pyproj.CRS("EPSG:32651").to_cf()),
    }
    coordinates = {"site_class": ["B", "D"], "period": [0, 1], "x": [1e5, 2e5, 3e5], "y": [5e5]}
    found = find(write(tmp_path, {"a.nc": netcdf(xarray.Dataset(variables, coordinates))}))
    assert [(one.site_class, one.vs30, str(one.imt), one.crs) for one in found[1:3]] == [
        ("B", 760, "SA(1.0)", "EPSG:32651"),
        ("D", 260, "PGA", "EPSG:32651"),
    ]
    (block,) = blocks(found[3])
    assert (block.x.tolist(), block.lines.tolist(), block.years) == ([1e5, 3e5], [1, 3], 50)
    assert (block.levels.tolist(), block.exceedance[0].tolist()) == ([0.3, 0.4], [0.25, 0.05])


def _nrml(old, new):
    return samples.nrml().replace(old, new, 1)


def _reply(old, new):
    return samples.static_reply().replace(old, new, 1)


def _with_attributes(name, **attributes):
    dataset = grid_dataset()
    dataset[name].attrs = attributes
    return netcdf(dataset)


HEADER = "lon,lat,0.1,0.2\n"
AT_ORIGIN = {"position": (0, 0), "imt": "PGA"}
RASTER = geotiff(MOTIONS[:, [1]])
BAD_DATA = [
    (f"{HEADER}\n1,2,0.1,abc\n", {}, "line 3: 'abc' in column '0.2' is not a number"),
    (f"{HEADER}14,121,0.1,0.01\n", {}, "line 2: longitude 14, latitude 121 .* swapped"),
    (f"{HEADER}280000,1610000,0.1,0.01\n", {}, "state the `crs`"),
    (f"{HEADER},2,0.1,0.01\n", {}, "line 2: a coordinate is missing"),
    (f"{HEADER}1,2,0.1\n1,3,0.1,0.01\n", {}, "line 2: .* has 3 cells where 4 are expected"),
    (f"{HEADER}\n,,,\n", {}, "no rows below its header"),
    ("lon,lat,0,0.2\n1,2,0.1,0.01\n", {}, "0 as a ground-motion level"),
    ("lon,lat,0.1,0.10,0.2\n1,2,1,1,1\n", {}, "level 0.1 twice"),
    ("lon,lat,poe-1,poe-2,afe-1,afe-2\n", {}, "two sets of levels"),
    ("lon,lat,imt,afe-1,afe-2\n1,2,PGB,1,1\n", {}, "line 2: 'PGB' is not a known intensity"),
    ("lon,lat,imt,afe-1,afe-2\n1,2,PGA,1,1\n1,3,,1,1\n", {}, "line 3: the imt is blank"),
    ("lon,lat,vs30,afe-1,afe-2\n1,2,rock,1,1\n", {}, "'rock' is not a Vs30"),
    ("lon,lat,PGV_1,PGV_2\n1,2,1,1\n", {}, "neither PGA nor SA"),
    ("lon lat,PGA\n1 2,0.1 0.01\n", {}, "layout of 2015"),
    ("", {}, "is empty"),
    (f"{HEADER}\0", {}, "NUL characters"),
    (samples.openquake().replace("poe-6.4", "poe-b.4"), {}, "column 11, 'poe-b.4000000', is not"),
    ("lon,lat,0.1,O.2,0.4\n1,2,1,1,1\n", {"values": "rate"}, "column 4, 'O.2', is not named like"),
    ("sa,0.1,,0.4\npga,3,2,1\n", AT_ORIGIN, "line 1: a level is blank"),
    (b"\xd0\xcf\x11\xe0" + bytes(99), {}, "old or encrypted Excel"),
    ("a,b,c\n1,2,3\n", {}, "no header row that names longitude and latitude"),
    (samples.openquake(kind="std"), {}, "std is not a hazard curve"),
    (samples.openquake().replace("time=1.0", "time=0"), {}, "investigation time of 0"),
    (samples.openquake().replace("time=1.0", "time=one"), {}, "investigation_time is 'one'"),
    (samples.openquake(), {"format": "netcdf"}, "not in the `hazard.format` netcdf"),
    (samples.openquake_map("{:.0f}~PGA"), {}, "probability of 0"),
    (_nrml("<nrml", '<!DOCTYPE a [<!ENTITY b "c">]><nrml'), {}, "line 2: a DOCTYPE"),
    (_nrml("<poEs>", "<poEs>1 "), {}, "line 5: poEs has 9 numbers, not 8"),
    (_nrml("121.1", "12x"), {}, "line 7: '12x' in pos is not a number"),
    (_nrml("</poEs>", "</poEs><poEs/>"), {}, "line 6: this poEs is not the only one"),
    (_nrml("<poEs>", "<hazardCurve/><poEs>"), {}, "one hazardCurve is inside another"),
    (_nrml('"5.0"', '"10"'), {}, "saDamping"),
    (_nrml('Time="1.0"', 'Time="x"'), {}, "investigationTime is 'x'"),
    (_nrml(" 0.1 0.2 0.4 0.8 1.6 3.2 6.4", ""), {}, "under two ground-motion levels"),
    (samples.nrml().replace("hazardCurve>", "other>"), {}, "not the only one of a hazardCurve"),
    (samples.nrml()[:-20], {}, "line 17: not valid XML"),
    (_reply("success", "usage"), {}, "status 'usage'"),
    (_reply('"latitude"', '"lati"'), {}, r"response\[0\].data\[0\].latitude: expected a number"),
    (_reply('"yvals": [', '"yvals": [1,'), {}, "expected 8 rates"),
    (_reply('"760"', '"-1"'), {}, "a Vs30 above zero"),
    (_reply('"latitude"', '"latitude": 1, "latitude"'), {}, "'latitude' is given twice"),
    (samples.older_reply(0).replace("Total", "Slab"), {}, "0 curves called Total"),
    (samples.usgs_grid("a\nb\n-1.0\n"), {}, "neither PGA nor SA"),
    ("0.1,0.2\n0.3,0.01\n", AT_ORIGIN, "two rows or two columns"),
    ("0.1,0.01\n0.01,0.1\n0.001,0.5\n", AT_ORIGIN, "the levels fall"),
    (RASTER, {"exceedance": "475 years"}, "one return period only"),
    (geotiff(MOTIONS * np.nan, descriptions=heads("RP{}", PERIODS)), {}, "no data in any cell"),
    (geotiff(np.ones((6, 3), "uint8"), photometric="RGB"), {}, "coloured picture"),
    (netcdf(grid_dataset().rename(level="height")), {}, "no variable over both sites"),
    (netcdf(grid_dataset().drop_vars("level")), {}, "no values for its dimension 'level'"),
    (netcdf(grid_dataset().expand_dims(model=2)), {}, "dimension 'model'"),
    (netcdf(grid_dataset().where(False)), {}, "hazard has no values"),
]


@pytest.mark.parametrize(("content", "keys", "message"), BAD_DATA, ids=[row[2] for row in BAD_DATA])
def test_bad_data_is_named(content, keys, message, tmp_path):
    path = write(tmp_path, {"PGA/hazard": content})
    with pytest.raises(DataError, match=message) as error:
        read(path, **keys)
    assert str(path) in str(error.value)


OLD_MAP = samples.openquake_map(run="mean")
NEEDS_KEYS = [
    (samples.nshmp_haz(), {"imt": "PGA"}),
    (table(["lon", "lat", "depth", *LEVELS], rows(RATES, 0)), {"values": "rate", "imt": "PGA"}),
    (samples.openquake().split("\n", 1)[1], {"years": 1, "imt": "PGA"}),
    (samples.openquake(kind="quantile-0.84"), {"statistic": "0.84"}),
    (samples.nrml('IMT="PGA" statistics="quantile" quantileValue="0.5"'), {"statistic": "median"}),
    (OLD_MAP, {"values": "ground_motion"}),
    (samples.openquake_map("{:.12g}~PGA").split("\n", 1)[1], {"years": 50}),
    (samples.static_reply(["E2008R3", "E2014R1"]), {"edition": "E2008R3"}),
    (_with_attributes("hazard"), {"values": "rate"}),
    (_with_attributes("level", units="gravities"), {"units": "g"}),
    (netcdf(grid_dataset().assign(other=lambda data: 2 * data.hazard)), {"variable": "hazard"}),
    *((next(iter(MAPS[name][1]().values())), MAPS[name][2]) for name in ("named columns", "bands")),
    (MAPS["tenths of g"][1]()["a.csv"], {"units": "g/10"}),
]


@pytest.mark.parametrize(
    ("content", "keys"), NEEDS_KEYS, ids=[" ".join(row[1]) for row in NEEDS_KEYS]
)
def test_what_a_file_does_not_say_is_asked_for_exactly(content, keys, tmp_path):
    path = write(tmp_path, {"hazard": content})
    with pytest.raises(MissingSettingError) as error:
        find(path)
    copy = pickle.loads(pickle.dumps(error.value))
    assert set(copy.keys) == set(keys)
    assert all(f"`hazard.{key}`" in str(copy) for key in keys)
    assert_is_model(read(path, **keys))


COLUMNS = "lon,lat,a,b\n1,2,0.1,0.2\n"
WRONG_KEYS = [
    (samples.openquake(), {"imt": "PGA"}, r"`hazard.imt` is PGA, but .* says SA\(0.2\)"),
    (samples.openquake(), {"years": 50}, "`hazard.years` is 50"),
    (samples.openquake(), {"values": "rate"}, "`hazard.values` is rate"),
    (samples.openquake(), {"values": "ground_motion"}, "it holds curves"),
    (samples.openquake(), {"statistic": "0.84"}, "`hazard.statistic` is 0.84"),
    (samples.openquake(kind="std"), {"statistic": "std"}, "not a hazard curve"),
    (samples.openquake(), {"position": (1, 2)}, "`hazard.position` does not apply"),
    (samples.openquake(), {"format": "openquake_csv"}, "Did you mean 'openquake-csv'"),
    (samples.openquake_map(), {"exceedance": "475 years"}, "`hazard.exceedance`"),
    (samples.nshmp_haz(), {"values": "rate", "years": 50}, "annual rates"),
    (samples.static_reply(), {"vs30": 260}, "`hazard.vs30` is 260, but .* says 760"),
    (samples.static_reply(), {"units": "%g"}, "`hazard.units`"),
    (samples.static_reply(), {"edition": "E2008R2"}, "says E2014R1"),
    (netcdf(), {"variable": "hazzard"}, "Did you mean 'hazard'"),
    (RASTER, {"exceedance": "475 years", "crs": "EPSG:32651"}, "`hazard.crs`"),
    (RASTER, {"columns": {"2": "475 years"}}, "the bands of .* are 1"),
    (RASTER, {}, "Set `hazard.exceedance`"),
    (COLUMNS, {"columns": {"aa": "475 years"}}, "Did you mean 'a'"),
    (COLUMNS, {"columns": {"lon": "475 years"}}, "not a column of ground motions"),
    (COLUMNS, {"columns": {"a": "475 years"}, "exceedance": "475 years"}, "both set"),
    (COLUMNS, {"exceedance": "475 years"}, "Set `hazard.columns`"),
    ("lon,lat,PGA_2,PGA_10\n1,2,0.2,0.1\n", {"values": "ground_motion"}, "Set `hazard.columns`"),
]


@pytest.mark.parametrize(
    ("content", "keys", "message"), WRONG_KEYS, ids=[row[2] for row in WRONG_KEYS]
)
def test_a_key_cannot_overrule_the_file(content, keys, message, tmp_path):
    with pytest.raises(ConfigError, match=message):
        find(write(tmp_path, {"PGA/hazard": content}), **keys)
