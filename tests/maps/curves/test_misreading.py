"""Files that could pass for something else. Each gives the right curves or names what is wrong."""

import io
import json

import h5py
import numpy as np
import pyproj
import pytest
import xarray

from rtgm_cli.errors import DataError
from rtgm_cli.files.tables.tables import read_table
from rtgm_cli.maps.curves.statements.agreement import MissingSettingError
from tests.maps.curves import samples
from tests.maps.curves.samples import (
    MOTIONS,
    OPENQUAKE,
    PERIODS,
    POES,
    RATES,
    SITES,
    assert_is_model,
    blocks,
    find,
    heads,
    read,
    rows,
    table,
    write,
)
from tests.support import LEVELS, rtgm


def datastore_with(*, old, **parameters):
    content = io.BytesIO(samples.datastore(old=old))
    with h5py.File(content, "r+") as store:
        stored = store.pop("oqparam")[()]
        if old:
            inputs = [(f"inputs.{name}", "'a.csv'") for name in parameters.pop("inputs")]
            added = [*inputs, *((name, repr(value)) for name, value in parameters.items())]
            store["oqparam"] = np.array([*stored.tolist(), *added], stored.dtype)
        else:
            store["oqparam"] = json.dumps(json.loads(stored) | parameters)
    return content.getvalue()


@pytest.mark.parametrize("old", [False, True])
@pytest.mark.parametrize(
    ("parameters", "factor", "vs30"),
    [
        ({"inputs": {"amplification": "a.csv"}}, 3, None),
        ({"inputs": {"amplification": "a.csv"}, "amplification_method": "kernel"}, 1, 760),
        ({"inputs": {"site_model": "a.csv"}}, 1, 760),
    ],
)
def test_amplified_curves_are_at_the_soil_levels(old, parameters, factor, vs30, tmp_path):
    content = datastore_with(old=old, soil_intensities=(3 * LEVELS).tolist(), **parameters)
    (found,) = find(write(tmp_path, {"calc_1.hdf5": content}))
    np.testing.assert_allclose(blocks(found)[0].levels, factor * LEVELS)
    assert found.vs30 == vs30


@pytest.mark.parametrize(
    ("comment", "text"),
    [
        ("mag_bin_edges=[5.0, 6.0]", "imt,iml,poe,mag,rlz0\n{0},.2,.1,5.5,.1\n{0},.4,.02,5.5,.02"),
        ("mag_bin_edges=[5.0]", "imt,iml,poe,lon,lat,mean\n{0},.2,.1,9,9,.1\n{0},.4,.02,9,9,.02"),
        ("vs30=760", "source_id,imt,iml,afoe\na,{0},.2,.001\na,{0},.4,.0001"),
    ],
)
def test_disaggregations_beside_the_curves_are_passed_over(comment, text, tmp_path):
    above = f'#,,,"{OPENQUAKE}, investigation_time=1.0, {comment}, lon=121.5, lat=14.5"\n'
    files = {"a.csv": samples.openquake(), "b.csv": above + text.format("SA(0.2)") + "\n"}
    assert_is_model(read(write(tmp_path, files)))


def classed_export(ids):
    comment = f"#,,\"{OPENQUAKE}, kind='mean', investigation_time=1.0, imt='SA(0.2)'\"\n"
    body = [
        [name.format(number), *row]
        for name, share in zip(ids, (1, 0.5), strict=True)
        for number, row in enumerate(rows(share * POES))
    ]
    return {"a.csv": table(["custom_site_id", "lon", "lat", *heads("poe-{}")], body, above=comment)}


def test_openquake_sites_repeated_for_each_class(tmp_path):
    stiff, soft = find(write(tmp_path, classed_export(["{}:CD", "{}:BC"])))
    assert (stiff.site_class, soft.site_class) == ("BC", "CD")
    assert_is_model(blocks(soft))
    np.testing.assert_allclose(blocks(stiff)[0].exceedance, POES / 2, rtol=1e-8)
    with pytest.raises(DataError, match="line 9: the site 'a0' names no class"):
        find(write(tmp_path, classed_export(["{}:CD", "a{}"])))


def test_one_branch_of_several_is_pointed_out(tmp_path, caplog):
    find(write(tmp_path, {"a.csv": samples.openquake("rlz-000")}))
    find(write(tmp_path, {"a.csv": samples.openquake("rlz-003")}), statistic="rlz-3")
    assert not caplog.text
    find(tmp_path)
    assert "only rlz-003" in caplog.text


def test_the_usgs_service_never_scales_pga(tmp_path):
    reply = samples.dynamic_reply(0, maxdir=True).replace("PGV", "PGA")
    found = find(write(tmp_path, {"a.json": reply}))
    assert [(str(curves.imt), curves.maximum_direction) for curves in found] == [
        ("PGA", False),
        ("SA(0.2)", True),
    ]


@pytest.mark.parametrize("template", ["{:.12g}", "SA(0.2)-{:.12g}"])
def test_maps_without_their_comment_are_not_taken_for_curves(template, tmp_path):
    header = ["lon", "lat", *heads(template, -np.expm1(-50 / PERIODS[::-1]))]
    path = write(tmp_path, {"a.csv": table(header, rows(MOTIONS[:, ::-1]))})
    with pytest.raises(MissingSettingError, match=r"`hazard\.values` .* ground_motion"):
        find(path, imt="SA(0.2)", years=50)
    assert_is_model(read(path, imt="SA(0.2)", years=50, values="ground_motion"))


@pytest.mark.parametrize(
    ("name", "title"), [("curves.csv", "Probability of exceedance\n"), ("curves_poe.csv", "")]
)
def test_rates_are_not_assumed_where_probabilities_are_mentioned(name, title, tmp_path):
    path = write(tmp_path, {f"SA0P2/{name}": title + samples.nshmp_haz(POES)})
    with pytest.raises(MissingSettingError, match=r"hazard\.(values|years)"):
        find(path)
    assert_is_model(read(path, years=1))


def test_assumed_rates_are_pointed_out_unless_nshmp_haz_named_the_file(tmp_path, caplog):
    find(write(tmp_path, {"PGA/curves.csv": samples.nshmp_haz()}))
    assert not caplog.text
    find(write(tmp_path, {"PGA/national.csv": samples.nshmp_haz()}))
    assert "for annual rates" in caplog.text


METRIC = rows(9.80665 * MOTIONS)


@pytest.mark.parametrize(
    "text",
    [
        table(["lon", "lat", *heads("RP{}", PERIODS)], METRIC, above="Accelerations in m/s²\n"),
        table(["lon", "lat", *heads("RP{} (m/s2)", PERIODS)], METRIC),
        table(
            ["lon", "lat", "SA [m/s^2]", "rate"],
            [
                [lon, lat, 9.80665 * level, rate]
                for lon, lat, *rates in rows(RATES)
                for level, rate in zip(LEVELS, rates, strict=True)
            ],
        ),
    ],
    ids=["title", "header", "points"],
)
def test_a_stated_unit_is_used(text, tmp_path):
    path = write(tmp_path, {"SA0P2/a.csv": text})
    assert_is_model(read(path))
    np.testing.assert_allclose(read(path, units="g")[0].levels, 9.80665 * read(path)[0].levels)
    assert {item.hint for item in find(path, units="g")[0].leftovers} == {
        "`hazard.units` overrules it"
    }
    assert_is_model(read(path, units="m/s2"))


@pytest.mark.parametrize(
    ("text", "name", "garbled"),
    [
        (samples.nshmp_haz(), "0.05", "O.05"),
        (samples.nshmp_haz(), "6.4", "06-Apr"),
        (samples.nshmp_haz(), "6.4", "#REF!"),
        (samples.openquake(), "poe-0.0500000", "peo-0.0500000"),
        (samples.labelled_table(), "poe-6.4", "po-6.4"),
        (table(["lon", "lat", *heads("RP{}", PERIODS)], rows(MOTIONS)), "RP10000", "RP1000O"),
    ],
    ids=range(6),
)
def test_a_garbled_first_or_last_column_is_named(text, name, garbled, tmp_path):
    with pytest.raises(DataError, match=f"'{garbled}', is not named like those beside it"):
        find(write(tmp_path, {"SA0P2/a.csv": text.replace(name, garbled, 1)}), years=1)


@pytest.mark.parametrize("name", ["z1pt0", "Z2.5", "id2"])
def test_other_columns_may_stand_beside_the_levels(name, tmp_path):
    path = write(tmp_path, {"SA0P2/a.csv": table(["lon", "lat", name, *LEVELS], rows(RATES, 5))})
    assert_is_model(read(path, values="rate"))


@pytest.mark.parametrize("name", ["AEP", "Annual probability of exceedance"])
def test_an_annual_probability_needs_no_span(name, tmp_path):
    path = write(tmp_path, {"a.csv": f"lon,lat,PGA,{name}\n1,2,0.1,0.5\n1,2,0.2,0.1\n"})
    assert read(path)[0].years == 1


@pytest.mark.parametrize("cell", ["2.475", "often", "0"])
def test_a_row_with_a_doubtful_return_period(cell, tmp_path):
    path = write(tmp_path, {"a.csv": samples.period_rows("RP").replace(",2475,", f",{cell},")})
    with pytest.raises(DataError, match=f"line 5: '{cell}' is not a return period"):
        find(path)


def test_return_periods_that_differ_by_site(tmp_path):
    body = [[number / 100, 2, 0.1, number, 1 / number] for number in range(1, 1002)]
    path = write(tmp_path, {"a.csv": table(["lon", "lat", "PGA", "RP", "other"], body)})
    with pytest.raises(DataError, match="limit of 1,000 return periods"):
        find(path)
    text = "lon,lat,PGA,RP,rate\n1,2,0.1,33.333,0.03\n1,2,0.2,333.333,0.003\n"
    assert read(write(tmp_path, {"a.csv": text}))[0].exceedance.tolist() == [[0.03, 0.003]]


@pytest.mark.parametrize("text", [samples.openquake(), samples.period_rows()], ids=range(2))
def test_full_width_brackets(text, tmp_path):
    assert_is_model(read(write(tmp_path, {"a.csv": text.replace("(0.2)", "\uff080.2\uff09")})))


@pytest.mark.parametrize("bad", ["NA", "#N/A", "x"])
@pytest.mark.parametrize("delimiter", ",\t ")
@pytest.mark.parametrize("as_pairs", [False, True])
@pytest.mark.parametrize("place", [(0, 0), (0, 2), (1, 0), (1, 3)])
def test_a_bad_cell_in_a_pasted_curve_is_named(bad, delimiter, as_pairs, place, tmp_path):
    cells = np.array([["0.1", "0.2", "0.4", "0.8"], ["0.1", "0.01", "0.001", "0.0001"]])
    cells[place] = bad
    text = "".join(delimiter.join(row) + "\n" for row in (cells.T if as_pairs else cells))
    with pytest.raises(DataError, match=f"'{bad}' in column .* is not a number"):
        find(write(tmp_path, {"a.txt": text}))


@pytest.mark.parametrize("cell", ["#DIV/0!", "#N/A", "#NAME?", "#¡VALOR!", "#ÜBERLAUF!"])
def test_a_failed_formula_is_not_a_comment(cell, tmp_path):
    found = read_table(write(tmp_path, {"a.csv": f"im\n0.1\n#checked\n{cell}\n0.3\n"}))
    with pytest.raises(DataError, match=r"line 4: .* is not a number"):
        found.numbers("im")


def curvilinear(mapping, x="rlon", y="rlat"):
    lon, lat = np.transpose(SITES).reshape(2, 2, 3)
    attributes = {"units": "yr-1", "grid_mapping": "crs"}
    variables = {"SA0P2": ((y, x, "level"), RATES.reshape(2, 3, -1), attributes)}
    coordinates = {"lon": ((y, x), lon), "lat": ((y, x), lat), "level": LEVELS}
    return xarray.Dataset(variables | {"crs": ((), 0, mapping)}, coordinates)


ROTATED = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 40.0,
    "grid_north_pole_longitude": -170.0,
}


@pytest.mark.parametrize("mapping", [ROTATED, pyproj.CRS(32651).to_cf()])
def test_true_positions_beside_a_projected_grid_are_not_in_its_crs(mapping, tmp_path):
    (found,) = find(write(tmp_path, {"a.nc": samples.netcdf(curvilinear(mapping))}))
    assert found.crs == "EPSG:4326"
    assert_is_model(blocks(found))


def test_kilometres_are_not_taken_for_metres(tmp_path):
    dataset = curvilinear(pyproj.CRS(32651).to_cf(), "x", "y").assign_coords(
        x=("x", [280.0, 290, 300], {"units": "km"}), y=("y", [1600.0, 1610], {"units": "km"})
    )
    with pytest.raises(DataError, match="'x' in km"):
        find(write(tmp_path, {"a.nc": samples.netcdf(dataset)}))


@pytest.mark.parametrize("counts", [{"imt": [1]}, {"level": np.arange(1, 9)}])
def test_a_count_is_not_taken_for_periods_or_levels(counts, tmp_path):
    dataset = samples.grid_dataset().assign_coords(counts)
    with pytest.raises(DataError, match="count"):
        find(write(tmp_path, {"a.nc": samples.netcdf(dataset)}))


@pytest.mark.slow
@pytest.mark.parametrize("directory", ["out", "."])
@pytest.mark.parametrize(
    ("files", "keys"),
    [
        ({"a.csv": samples.openquake()}, "path: ."),
        ({"a.csv": samples.openquake()}, "path: '**/*.csv'"),
        (
            {"a.tif": samples.geotiff(MOTIONS)},
            "path: ., imt: 0.2s, columns: {1: 100 years, 2: 475 years}",
        ),
    ],
)
def test_earlier_results_are_not_hazard(files, keys, directory, tmp_path):
    output = f"{{directory: {directory}, formats: [netcdf, geotiff, csv]}}"
    others = {"c.yaml": f"hazard: {{{keys}}}\noutput: {output}\n", "rtgm.schema.json": "{}"}
    write(tmp_path, files | others)
    runs = []
    for _ in range(2):
        said = rtgm("map", "--config", tmp_path / "c.yaml").output
        assert "Skipped" not in said
        runs.append((tmp_path / directory / "manifest.json").read_text())
    assert runs[0] == runs[1]
    with pytest.raises(DataError, match="holds only results of rtgm"):
        find(tmp_path / directory / "geotiff")


def test_a_schema_and_the_manifest_of_another_program(tmp_path, caplog):
    manifest = json.dumps({"outputs": [{"path": "a.csv"}]})
    write(tmp_path, {"a.csv": samples.openquake(), "manifest.json": manifest})
    assert_is_model(read(tmp_path))
    write(tmp_path, {"manifest.json": "[", "rtgm.schema.json": "{}"})
    assert_is_model(read(tmp_path / "*"))
    assert "schema.json" not in caplog.text
