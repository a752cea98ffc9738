"""Which files a path means, which of their curves are taken, and how they make slices."""

import math

import numpy as np
import pytest

from rtgm_cli.config.fields import UserPath
from rtgm_cli.config.hazard import HazardInput
from rtgm_cli.core.imt import Imt
from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.files.prose.names import site_class_in, vs30_in
from rtgm_cli.files.prose.wording import return_period_in
from rtgm_cli.maps.curves.discovery import find_curve_sets
from rtgm_cli.maps.curves.statements.agreement import MissingSettingError
from tests.maps.curves import samples
from tests.maps.curves.samples import (
    MOTIONS,
    POES,
    RATES,
    assert_is_model,
    blocks,
    by_site,
    find,
    nshmp_haz,
    openquake,
    read,
    write,
    zipped,
)


def names(slices):
    return [f"{found.site_class} {found.imt}".strip() for found in slices]


TREE = {
    f"{site_class}/{imt}/curves.csv": nshmp_haz()
    for site_class in ("soft_2", "soft_10")
    for imt in ("SA10P0", "SA2P0", "PGA", "PGV")
}
ALL = [f"soft_{n} {imt}" for n in (2, 10) for imt in ("PGA", "SA(2.0)", "SA(10.0)")]


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("{site_class}", ALL),
        ("{site_class}/{imt}/curves.csv", ALL),
        ("{site_class}/**/*.csv", ALL),
        ("{site_class}/[O-Q]G?", ["soft_2 PGA", "soft_10 PGA"]),
        ("soft_{site_class}/[!S]*", ["2 PGA", "10 PGA"]),
        ("soft_2/SA2P0/../PGA", ["PGA"]),
    ],
)
def test_patterns(pattern, expected, tmp_path):
    assert names(find(write(tmp_path, TREE) / pattern)) == expected


def test_a_pattern_reaches_into_an_archive(tmp_path):
    path = write(tmp_path, {"all.zip": zipped(TREE | {"__MACOSX/PGA/._curves.csv": "x"})})
    assert names(find(path / "{site_class}")) == ALL
    (block,) = read(path / "soft_2/PGA/curves.csv")
    assert block.file == f"{path}/soft_2/PGA/curves.csv"
    with pytest.raises(DataError, match="does not exist"):
        find(path / "soft_3")


def test_fields_in_one_name(tmp_path):
    write(tmp_path, {"a/a_b_0.2.csv": nshmp_haz(), "a/a_b_PGV.csv": "", "a/c_b_1.csv": ""})
    found = find(tmp_path / "{site_class}/{site_class}_b_{imt}.csv", imts=[Imt(0.2)])
    assert names(found) == ["a SA(0.2)"]


def test_only_the_typed_text_is_a_pattern_and_a_real_name_wins(tmp_path, monkeypatch):
    folder = tmp_path / "{x} [1]"
    write(folder, {"a[1].csv": openquake(), "a1.csv": openquake(imt="PGA")})
    monkeypatch.chdir(tmp_path)
    relative = folder.relative_to(tmp_path)
    (found,) = find_curve_sets([HazardInput(path=UserPath(relative, "a[1].csv"))])
    assert len(find_curve_sets([HazardInput(path=UserPath(relative, "*.csv"))])) == 2
    monkeypatch.chdir(folder)
    assert (names([found]), found.files) == (["SA(0.2)"], (folder / "a[1].csv",))
    assert_is_model(blocks(found))


@pytest.mark.parametrize(
    ("text", "error", "message"),
    [
        ("none.csv", DataError, "none.csv does not exist"),
        ("*.xml", DataError, "No file matches"),
        ("empty", DataError, "holds no files"),
        ("{class}/a.csv", ConfigError, "Only {site_class} and {imt}"),
        ("notes", DataError, "There is no hazard to read in .* and 2 more"),
        ("{imt}.csv", ConfigError, r"`hazard.path` is for PGA, but .* says SA\(0.2\)"),
    ],
)
def test_a_path_that_leads_nowhere(text, error, message, tmp_path):
    write(tmp_path, {f"notes/{n}.txt": "words" for n in range(5)} | {"PGA.csv": openquake()})
    (tmp_path / "empty").mkdir()
    with pytest.raises(error, match=message):
        find(tmp_path / text)


def test_links_keep_their_names_and_loops_end(tmp_path):
    target = write(tmp_path, {"store/data.csv": nshmp_haz()})
    (tmp_path / "run").mkdir()
    for name in ("PGA", "SA1P0"):
        (tmp_path / "run" / name).symlink_to(target.parent)
    (tmp_path / "run/loop").symlink_to(tmp_path / "run")
    assert names(find(tmp_path / "run")) == ["PGA", "SA(1.0)"]
    (tmp_path / "run/SA2P0").symlink_to(tmp_path / "gone")
    with pytest.raises(DataError, match="SA2P0 does not exist"):
        find(tmp_path / "run")


def test_only_the_total_is_taken_from_an_nshmp_haz_tree(tmp_path, caplog):
    others = ["PGA/gmm/BA08.csv", "PGA/source/FAULT/curves.csv", "PGA/curves-truncated.csv"]
    files = dict.fromkeys([*others, "eq-rate/total.csv", "CAV/curves.csv"], nshmp_haz(RATES / 2))
    files |= {"PGA/curves.csv": nshmp_haz(), "PGA/map.csv": "lon,lat,475,975\n1,2,0.1,0.2\n"}
    files |= {"README.txt": "lon, lat, 0.1, 0.2\n", "sites.csv": "name,lon,lat\na,1,2\n"}
    assert_is_model(read(write(tmp_path, files)))
    assert not caplog.records
    for other in others:
        assert names(find(tmp_path / other)) == ["PGA"]
    assert caplog.text.count("only a part of the hazard") == 2
    assert "stops near a rate of 1e-4" in caplog.text


def test_rates_are_assumed_aloud_outside_an_nshmp_haz_tree(tmp_path, caplog):
    path = write(tmp_path, {"mine_PGA.csv": nshmp_haz()})
    assert read(path, years=50)[0].years == 50
    assert not caplog.records
    assert read(path)[0].years is None
    assert "Set `hazard.values`" in caplog.text


def test_an_unknown_value_format_is_refused(tmp_path):
    files = {"config.json": '{"hazard": {"valueFormat": "X"}}', "PGA/curves.csv": nshmp_haz()}
    with pytest.raises(DataError, match=r"config\.json: hazard\.valueFormat is 'X'"):
        find(write(tmp_path, files))


@pytest.mark.parametrize(
    ("folder", "site_class", "vs30"),
    [
        ("2018_nshm_BC_vs30_760_0p01_degree_seattle_basin_maps", "BC", 760),
        ("hawaii.2021.R2-MPRS-scDE-vs185-0p02", "DE", 185),
        ("vs30-1080", None, 1080),
        ("Vs30760", None, 760),
        ("vs300", None, 300),
        ("vs30", None, None),
        ("scale_revs760", None, None),
    ],
)
def test_class_and_vs30_in_a_name(folder, site_class, vs30):
    assert (site_class_in([folder, "PGA"]), vs30_in([folder, "PGA"])) == (site_class, vs30)


@pytest.mark.parametrize(
    ("name", "rate"),
    [
        ("pga_475y.tif", 1 / 475),
        ("SA0P2-RP50.tif", 1 / 50),
        ("pga_2pc50.tif", -math.log(0.98) / 50),
        ("pga_10percent_50yr.tif", -math.log(0.9) / 50),
        ("pga_poe10_50yr.tif", None),
        ("pga_2in100yrs.tif", None),
        ("pga_2023.tif", None),
    ],
)
def test_return_period_in_a_name(name, rate):
    assert return_period_in(name) == pytest.approx(rate)


def test_site_class_from_path_key_or_vs30(tmp_path):
    write(tmp_path, {f"{name}/PGA/curves.csv": nshmp_haz() for name in ("scD-vs260", "vs30-760")})
    assert [(s.site_class, s.vs30) for s in find(tmp_path)] == [("760", 760), ("D", 260)]
    assert names(find(tmp_path / "vs30-760", site_class="rock")) == ["rock PGA"]
    with pytest.raises(ConfigError, match=r"`hazard\.site_class` is B, but .* says D"):
        find(tmp_path / "scD-vs260", site_class="B")


def test_statistics(tmp_path):
    kinds = {"rlz-000": 0.2, "mean": 1, "quantile-0.84": 0.4, "rlz-001": 0.3, "std": 0.1}
    write(tmp_path, {f"{kind}.csv": openquake(kind, poes=k * POES) for kind, k in kinds.items()})
    for statistic, share in [(None, 1), ("Mean", 1), (".840", 0.4), ("rlz-1", 0.3)]:
        (block,) = read(tmp_path, statistic=statistic)
        np.testing.assert_allclose(block.exceedance, share * POES, rtol=1e-8)
    (tmp_path / "mean.csv").unlink()
    with pytest.raises(MissingSettingError, match=r"one of quantile-0\.84, rlz-000, rlz-001$"):
        find(tmp_path)
    path = write(tmp_path, {"calc.hdf5": samples.datastore()})
    np.testing.assert_array_equal(read(path, statistic="rlz-1")[0].exceedance, POES / 4)


def test_mixed_runs_and_statistics_are_pointed_out(tmp_path, caplog):
    other = openquake("rlz-000", "PGA", run=samples.OPENQUAKE + "1")
    find(write(tmp_path, {"a.csv": openquake(), "b.csv": other}))
    assert "different OpenQuake calculations" in caplog.text
    assert "mixes statistics: mean, rlz-000" in caplog.text
    caplog.clear()
    find(
        write(tmp_path, {"a.csv": openquake(), "b.csv": openquake(run="checksum=8")})
        / "{site_class}.csv"
    )
    assert not caplog.records


def test_one_calculation_exported_in_many_ways_is_read_once(tmp_path):
    maps = samples.MAPS["map per period"][1]() | {"hazard_map.csv": samples.openquake_map()}
    maps["hazard_uhs.csv"] = samples.openquake_map("{:.6f}~SA(0.2)")
    assert len(read(write(tmp_path, maps))) == 1
    write(tmp_path, {"calc_7.hdf5": samples.datastore(), "hazard_curve.csv": openquake()})
    assert [found.format for found in find(tmp_path)] == ["openquake-hdf5"]
    assert [found.format for found in find(tmp_path, format="openquake-csv")] == ["openquake-csv"]
    assert blocks(find(tmp_path, values="ground_motion")[0])[0].levels.ndim == 2


def test_tiles_make_one_slice(tmp_path):
    header, *lines = nshmp_haz().splitlines(keepends=True)
    write(tmp_path, {f"{n}/PGA/curves.csv": header + "".join(lines[n::2]) for n in (1, 0)})
    sources = [HazardInput(path=str(tmp_path / tile)) for tile in "01"]
    for (found,) in (find(tmp_path), find_curve_sets(sources)):
        assert [block.file for block in blocks(found)] == list(map(str, found.files))
        assert_is_model(blocks(found))


def test_sheets(tmp_path):
    content = samples.workbook({"PGA": nshmp_haz(), "SA1P0": "Title\n\n" + nshmp_haz()})
    path = write(tmp_path, {"a.xlsx": content})
    assert names(find(path)) == ["PGA", "SA(1.0)"]
    (block,) = read(path, sheet="sa1p0")
    assert (block.file, block.lines[0]) == (f"{path}, sheet 'SA1P0'", 4)
    with pytest.raises(DataError, match=r"sheet 'PGA' is not the `hazard\.sheet` 'x'"):
        find(path, sheet="x")


def test_all_problems_can_be_collected(tmp_path, caplog):
    files = {"hazard_curve-mean.csv": "#,,", "b.zip": b"PK\x03\x04", "c.csv": nshmp_haz()}
    write(tmp_path, files | {"d.csv": openquake(), "e.csv": "?"})
    problems = []
    assert names(find(tmp_path / "*", problems=problems)) == ["SA(0.2)"]
    assert [type(problem) for problem in problems] == [DataError, MissingSettingError, DataError]
    assert f"Skipped: {tmp_path / 'e.csv'}" in caplog.text
    assert find(tmp_path / "d.csv", imts=[Imt(1)]) == []


def one_period_sources(folder, *tables):
    return [
        HazardInput(
            path=str(write(folder, {f"{number}.csv": f"name,lon,lat,value\n{text}"})),
            imt="PGA",
            exceedance=f"{years} years",
        )
        for number, (years, text) in enumerate(tables)
    ]


def test_return_periods_are_joined_by_position_not_by_row(tmp_path):
    rare = 2000, "a,123.3,9.5,0.4\nb,123.4,9.5,0.6\nc,123.5,9.5,0.8\n"
    frequent = 500, "d,123.6,9.5,0.5\nb,123.4,9.5,0.3\na,123.29999,9.5,0.2\n"
    (found,) = find_curve_sets(one_period_sources(tmp_path, rare, frequent))
    sites, levels, rates = by_site(blocks(found))
    assert [lon for lon, _ in sites] == [123.3, 123.4, 123.5, 123.6]
    np.testing.assert_array_equal(levels, [[0.2, 0.4], [0.3, 0.6], [np.nan, 0.8], [0.5, np.nan]])
    assert rates[0].tolist() == [1 / 500, 1 / 2000]
    assert [list(block.names) for block in blocks(found)] == [["a", "b", "c"], ["d"]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,5,5,0.2\n", "mostly not at the same sites"),
        ("a,1,2,0.2\na,1,2,0.3\n", "line 2 and .* line 3"),
    ],
)
def test_return_periods_that_cannot_be_joined(text, message, tmp_path):
    (found,) = find_curve_sets(one_period_sources(tmp_path, (2000, "a,1,2,0.4\n"), (500, text)))
    with pytest.raises(DataError, match=message):
        blocks(found)


@pytest.mark.parametrize(
    ("first", "second", "keys", "message"),
    [
        (openquake(), samples.openquake_map(), {}, "one has curves"),
        (openquake(), openquake(), {"crs": "EPSG:4230"}, "the other in EPSG:4230"),
        (openquake(), openquake(), {"maximum_direction": True}, "direction factor"),
        (samples.static_reply(), openquake(), {"vs30": 700, "site_class": "760"}, "Vs30 differs"),
        (samples.MAPS["worded columns"][1]()["a.csv"], samples.geotiff(MOTIONS[:, [1]]),
         {"imt": "0.2", "exceedance": "475 years"}, "each give 475 years"),
    ],
    ids=range(5),
)  # fmt: skip
def test_unlike_sources_do_not_merge(first, second, keys, message, tmp_path):
    write(tmp_path, {"a": first, "b": second})
    sources = [
        HazardInput(path=str(tmp_path / "a")),
        HazardInput(path=str(tmp_path / "b"), **keys),
    ]
    with pytest.raises(ConfigError, match=message):
        find_curve_sets(sources)
