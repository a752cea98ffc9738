"""Eurocode 8 and SNI 1726, beside the answers of other people's programs."""

import numpy as np
import pytest

from tests.codes.files import CODE_FILES, design_spectrum, ordinates_at
from tests.commands import make_netcdf, site
from tests.files.geodata import write_raster
from tests.projects import write_config, write_hazard
from tests.results import numbers, rows
from tests.support import REFERENCE, needs_reference

pytestmark = [needs_reference, pytest.mark.slow]
POSITIONS = [(120 + number % 10, 10 + number // 10) for number in range(50)]


def near(expected):
    return pytest.approx(expected, abs=1e-6)


def near_as_written(expected):
    """The spectrum's file has six significant digits, in its periods too."""
    return pytest.approx(expected, rel=1e-5, abs=1e-6)


def answers(folder, code, table, columns, keys=""):
    """Yield `rtgm site`'s arguments for each row, in an edition that has its values on rock.

    The cap puts them there exactly. `columns` has each one's IMT and direction factor.
    """
    positions = POSITIONS[: len(table)]
    for imt, _ in columns.values():
        write_hazard(folder, [(*position, 3.0) for position in positions], imt)
    lines = [["lon", "lat", *(imt for imt, _ in columns.values())]]
    for position, row in zip(positions, table, strict=True):
        lines.append([*position, *(float(row[key]) / d for key, (_, d) in columns.items())])
    (folder / "cap.csv").write_text("\n".join(",".join(map(str, line)) for line in lines))
    keys += f"code: {CODE_FILES / code}\ndeterministic: {{values: cap.csv, lower_limit: 0}}\n"
    edition = make_netcdf(write_config(folder, keys, site_class="rock"), folder / "out")
    for (lon, lat), row in zip(positions, table, strict=True):
        yield row, (edition, "--lon", lon, "--lat", lat)


def ordinates(row):
    periods = [key for key in row if key.startswith("sa_")]
    return np.array([float(key[3:]) for key in periods]), [float(row[key]) for key in periods]


@pytest.mark.parametrize(("kind", "name"), [("1", "ec8.yaml"), ("2", "ec8-type2.yaml")])
def test_eurocode_8(tmp_path, kind, name):
    table = [row for row in rows(REFERENCE / "codes" / "ec8-2004.csv") if row["type"] == kind]
    assert len(table) == 20
    for row, arguments in answers(tmp_path, name, table, {"agr": ("PGA", 1)}):
        building = ("--site-class", row["ground"], "--risk-category", row["importance"])
        *curve, design = design_spectrum(tmp_path, None, *arguments, *building)
        agr = float(row["agr"])
        assert [design["agr"], design["ags"]] == near([agr, float(row["s"]) * agr])
        assert {float(row[key]) for key in ("tb", "tc", "td")} <= set(curve[0])
        periods, expected = ordinates(row)
        assert ordinates_at(periods, *curve) == near_as_written(expected)


def test_sni_1726(tmp_path):
    table = rows(REFERENCE / "codes" / "sni-1726-2019.csv")
    assert len(table) == 50
    long_periods = numbers(table, "tl").reshape(5, 10)[::-1]
    write_raster(tmp_path / "tl.tif", long_periods, west=119.5, north=14.5)
    columns = {"ss": ("SA0P2", 1.1), "s1": ("SA1P0", 1.3), "pga": ("PGA", 1)}
    for row, place in answers(tmp_path, "sni.yaml", table, columns, "long_period: tl.tif\n"):
        arguments = (*place, "--site-class", row["site_class"])
        *curve, design = design_spectrum(tmp_path, None, *arguments)
        names = ("ss", "s1", "pga", "sms", "sm1", "sds", "sd1", "pga_m")
        assert [design[name] for name in names] == near([float(row[name]) for name in names])
        assert design["sdc"] == row["sdc"]
        assert site(None, *arguments, "--risk-category", "IV")["design"]["sdc"] == row["sdc_iv"]
        assert curve[0][1:3] == near_as_written([float(row["t0"]), float(row["ts"])])
        periods, expected = ordinates(row)
        assert ordinates_at(periods, *curve) == near_as_written(expected)
