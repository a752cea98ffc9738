"""Files in the less usual forms, and the keys and messages that help with them."""

import numpy as np
import pytest
import xarray

from rtgm_cli.errors import DataError
from rtgm_cli.maps.curves.statements.agreement import MissingSettingError
from tests.commands import make_map
from tests.maps.curves import samples
from tests.maps.curves.samples import (
    MOTIONS,
    OPENQUAKE,
    PERIODS,
    POES,
    RATES,
    assert_is_model,
    blocks,
    find,
    grid_dataset,
    heads,
    netcdf,
    read,
    rows,
    table,
    write,
)
from tests.support import LEVELS, rtgm

TURKISH = table(["Boylam", "Enlem", *heads("SS{}", range(5))], rows(MOTIONS))
COLUMNS = {f"SS{number}": f"{years} years" for number, years in enumerate(PERIODS)}


def test_coordinates_are_asked_for_and_named(tmp_path):
    path = write(tmp_path, {"a.csv": TURKISH})
    with pytest.raises(MissingSettingError, match=r"'Boylam', 'Enlem'.*`hazard\.coordinates`"):
        find(path)
    with pytest.raises(MissingSettingError, match="lacks the column Boylam or Enlim"):
        find(path, coordinates=["Boylam", "Enlim"])
    assert_is_model(read(path, imt="0.2s", columns=COLUMNS, coordinates=["boylam", "ENLEM"]))


@pytest.mark.parametrize(
    ("content", "names"),
    [
        (table(["E", "N", "x", "lat", *heads("afe-{}")], rows(RATES, 5, 6)), ["E", "N"]),
        (table(["lat", "lon", *LEVELS], rows(RATES)), ["lat", "lon"]),
        (samples.point_table().replace("Longitude,Latitude", "经度,纬度"), ["经度", "纬度"]),
        (netcdf(grid_dataset().rename(lon="east", lat="north")), ["east", "north"]),
    ],
    ids=["beside others", "mislabelled", "points", "NetCDF"],
)
def test_coordinates_in_other_formats(content, names, tmp_path):
    assert_is_model(read(write(tmp_path, {"SA0P2/curves": content}), coordinates=names))


@pytest.mark.parametrize(
    "content",
    [samples.nshmp_haz(), samples.point_table(), netcdf()],
    ids=["table", "points", "NetCDF"],
)
def test_degrees_with_a_projected_crs(content, tmp_path):
    with pytest.raises(DataError, match="look like degrees, but the CRS EPSG:32643 is projected"):
        read(write(tmp_path, {"SA0P2/curves": content}), crs="EPSG:32643")


@pytest.mark.parametrize("keys", [{}, {"crs": "EPSG:4326"}])
def test_metres_with_no_projected_crs(keys, tmp_path):
    text = table(["x", "y", *LEVELS], [[280_000, 1_600_000, *RATES[0]]])
    with pytest.raises(DataError, match="Give degrees, or state the `crs`"):
        read(write(tmp_path, {"SA0P2/curves.csv": text}), **keys)


def test_a_local_grid_may_lie_at_its_origin(tmp_path):
    path = write(tmp_path, {"SA0P2/curves.csv": samples.nshmp_haz()})
    assert_is_model(read(path, crs="+proj=aeqd +lon_0=121 +lat_0=14 +units=km"))


def _labelled(*labels):
    comment = f"#,,\"{OPENQUAKE}, kind='mean', investigation_time=1.0, imt='SA(0.2)'\"\n"
    body = [[f"0:{label}", 121, 14.5, *poes] for label, poes in zip(labels, POES, strict=False)]
    return table(["custom_site_id", "lon", "lat", *heads("poe-{}")], body, above=comment)


def test_class_b_may_be_1500(tmp_path):
    hard, rock = find(write(tmp_path, {"vs30_1500/a.csv": _labelled("BC", "B")}))
    assert ("1500 m/s" in hard.leftovers[0].hint, rock.leftovers, rock.vs30) == (True, (), None)


@pytest.mark.parametrize("label", ["B", "D"])
def test_a_repeated_label_stops_only_its_own_class(label, tmp_path):
    found = {
        curves.site_class: curves
        for curves in find(write(tmp_path, {"a.csv": _labelled("C", label, label)}))
    }
    assert len(blocks(found["C"])) == 1
    with pytest.raises(DataError, match=rf"'0:{label}' more than once.*datastore"):
        blocks(found[label])


@pytest.mark.parametrize("template", ["poe-{}:float32", "SA(0.2)-{}:float64"])
def test_other_headers_with_numpy_types(template, tmp_path):
    above = "# mean, investigation_time=1.0,imt=SA(0.2)\n"
    text = table(["lon:float32", "lat:float32", *heads(template)], rows(POES), above=above)
    assert_is_model(read(write(tmp_path, {"a.csv": text})))


def test_statistics_side_by_side(tmp_path):
    path = write(tmp_path, {"a.csv": samples.qgis_export()})
    np.testing.assert_allclose(read(path, years=1, statistic="0.15")[0].exceedance, POES / 2)
    write(tmp_path, {"a.csv": samples.qgis_export().replace("mean_", "rlz-003_")})
    assert_is_model(read(path, years=1, statistic="rlz-3"))


@pytest.mark.parametrize("template", ["{} years", "RP{} (g)"])
def test_spectra_by_return_period(template, tmp_path):
    text = table(["T (s)", *heads(template, PERIODS)], [["PGA", *MOTIONS[0]], [1, *MOTIONS[1]]])
    found = find(write(tmp_path, {"a.csv": text}), position=[121, 14.5])
    assert [str(curves.imt) for curves in found] == ["PGA", "SA(1.0)"]
    (block,) = blocks(found[1])
    np.testing.assert_allclose([block.levels[0], block.exceedance], [MOTIONS[1], 1 / PERIODS])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Damping = 5.0", "Damping = 2.0", "SA Damping is not 5"),
        ("Data Sets: 6", "Data Sets: 7", "should have '7' data sets, but has 6"),
        ("Points: 8", "Points: 9", "should have '9' points"),
        ("X-Axis: SA (g)", "X-Axis: Period (sec)", "holds spectra"),
    ],
)
def test_opensha_that_cannot_be_used(old, new, message, tmp_path):
    with pytest.raises(DataError, match=message):
        find(write(tmp_path, {"a.txt": samples.opensha().replace(old, new)}))


def test_groups_name_their_measures_and_inherit_coordinates(tmp_path):
    whole, path = grid_dataset().isel(imt=0, drop=True), tmp_path / "a.nc"
    bare = whole.drop_vars(["lon", "lat", "level"])
    groups = {"/": whole.drop_vars("hazard"), "model/SA0P2": bare, "model/PGA": bare / 2}
    for group, dataset in groups.items():
        dataset.to_netcdf(path, mode="a" if path.exists() else "w", group=group)
    pga, short = find(path, values="rate")
    assert_is_model(blocks(short))
    np.testing.assert_allclose(blocks(pga)[0].exceedance, RATES / 2)
    assert_is_model(read(path, variable="model/SA0P2/hazard"))


def test_hazard_at_the_root_comes_before_that_in_groups(tmp_path):
    path = write(tmp_path, {"a.nc": netcdf()})
    (grid_dataset() * 2).to_netcdf(path, mode="a", group="old")
    (found,) = find(path)
    assert_is_model(blocks(found))
    assert [leftover.name for leftover in found.leftovers] == ["old/hazard"]


def test_netcdf_in_any_order_packed_and_in_percent(tmp_path):
    dataset = grid_dataset().transpose("lat", "level", "lon", "imt")
    percent = -100 * np.expm1(-dataset.hazard)
    dataset = xarray.Dataset({"poe": percent.assign_attrs(units="%", investigation_time=1)})
    dataset = dataset.assign_coords(vs30=((), 2500, {"units": "ft/s"}))
    packing = {"poe": {"scale_factor": 0.25, "add_offset": 0.0}}
    (found,) = find(write(tmp_path, {"a.nc": netcdf(dataset, encoding=packing)}))
    assert (found.vs30, found.leftovers) == (762, ())
    assert_is_model(blocks(found))


def test_netcdf_coordinates_by_their_units(tmp_path):
    dataset = grid_dataset()
    dataset.lon.attrs, dataset.lat.attrs = {"units": "degrees_east"}, {"units": "degrees_north"}
    assert_is_model(read(write(tmp_path, {"a.nc": netcdf(dataset.rename(lon="i", lat="j"))})))
    with pytest.raises(DataError, match="'lon' is in degrees_north"):
        find(write(tmp_path, {"a.nc": netcdf(dataset.rename(lon="lat", lat="lon"))}))


NAMED = TURKISH.replace("Boylam,Enlem", "lon,lat")
ITALIAN = samples.MAPS["tenths of g"][1]()
FILLED = {"columns": str(COLUMNS), "imt": "PGA", "units": "g/10", "coordinates": "[Boylam, Enlem]"}


@pytest.mark.parametrize(
    ("files", "keys"),
    [
        ({"a.xlsx": samples.workbook({"Map": NAMED})}, ["columns", "imt"]),
        ({"PGA/a.csv": NAMED, "PGA/notes.txt": "Draft"}, ["columns"]),
        ({"a.zip": samples.zipped({"a.csv": NAMED})}, ["columns", "imt"]),
        (ITALIAN, ["units"]),
        ({"PGA/a.csv": samples.nshmp_haz().replace("lon,lat", "Boylam,Enlem")}, ["coordinates"]),
    ],
    ids=["workbook", "folder", "zip", "Italy", "coordinates"],
)
@pytest.mark.slow
def test_init_asks_only_for_what_is_needed(files, keys, tmp_path):
    said = rtgm("init", "--from", write(tmp_path / "in", files), tmp_path).stderr
    assert f"fill in {', '.join(f'hazard.{key}' for key in keys)}." in said
    config = tmp_path / "rtgm.yaml"
    text = config.read_text()
    for key in keys:
        assert f"FILL IN: Set `{key}` to " in text
        text = text.replace(f"\n  {key}:\n", f"\n  {key}: {FILLED[key]}\n")
    config.write_text(text)
    make_map(config, "--set", "output.formats=[csv]")
