"""Eurocode 8 and SNI 1726, beside the answers of other people's programs."""

import numpy as np
import pytest

from rtgm_cli.config.loader import load_config
from tests.codes.files import CODE_FILES
from tests.commands import make_netcdf, site
from tests.projects import write_config, write_hazard
from tests.results import rows
from tests.support import REFERENCE, needs_reference

pytestmark = [needs_reference, pytest.mark.slow]


def near(expected):
    return pytest.approx(expected, abs=1e-6)


def answers(folder, code, table, columns):
    """Yield `rtgm site`'s arguments for each row, in an edition that has its values on rock.

    The cap puts them there exactly. `columns` has each one's IMT and direction factor.
    """
    positions = [(120 + number % 10, 10 + number // 10) for number in range(len(table))]
    for imt, _ in columns.values():
        write_hazard(folder, [(*position, 3.0) for position in positions], imt)
    lines = [["lon", "lat", *(imt for imt, _ in columns.values())]]
    for position, row in zip(positions, table, strict=True):
        lines.append([*position, *(float(row[key]) / d for key, (_, d) in columns.items())])
    (folder / "cap.csv").write_text("\n".join(",".join(map(str, line)) for line in lines))
    keys = f"code: {CODE_FILES / code}\ndeterministic: {{values: cap.csv, lower_limit: 0}}\n"
    edition = make_netcdf(write_config(folder, keys, site_class="rock"), folder / "out")
    for (lon, lat), row in zip(positions, table, strict=True):
        yield row, (edition, "--lon", lon, "--lat", lat)


def ordinates(row):
    periods = [key for key in row if key.startswith("sa_")]
    return np.array([float(key[3:]) for key in periods]), [float(row[key]) for key in periods]


def code_of(name):
    return load_config(None, [f"code={CODE_FILES / name}", "hazard.path=x"]).settings.building_code


@pytest.mark.parametrize(("kind", "name"), [("1", "ec8.yaml"), ("2", "ec8-type2.yaml")])
def test_eurocode_8(tmp_path, kind, name):
    table = [row for row in rows(REFERENCE / "codes" / "ec8-2004.csv") if row["type"] == kind]
    assert len(table) == 20
    code = code_of(name)
    for row, arguments in answers(tmp_path, name, table, {"agr": ("PGA", 1)}):
        design = site(None, *arguments, "--site-class", row["ground"])["design"]
        agr = float(row["agr"])
        assert design == near({"agr": agr, "ags": float(row["s"]) * agr})
        scale = code.motion_factor(row["importance"])
        curve = code.spectrum.curve(row["ground"], design, scale=scale)
        assert curve.corners == {key.upper(): float(row[key]) for key in ("tb", "tc", "td")}
        periods, expected = ordinates(row)
        assert curve.at(periods) == near(expected)


def test_sni_1726(tmp_path):
    table, code = rows(REFERENCE / "codes" / "sni-1726-2019.csv"), code_of("sni.yaml")
    assert len(table) == 50
    columns = {"ss": ("SA0P2", 1.1), "s1": ("SA1P0", 1.3), "pga": ("PGA", 1)}
    for row, arguments in answers(tmp_path, "sni.yaml", table, columns):
        arguments = (*arguments, "--site-class", row["site_class"])
        design = site(None, *arguments)["design"]
        assert design.pop("sdc") == row["sdc"]
        assert design == near({key: float(row[key]) for key in design})
        assert list(design) == ["ss", "s1", "pga", "sms", "sm1", "sds", "sd1", "pga_m"]
        assert site(None, *arguments, "--risk-category", "IV")["design"]["sdc"] == row["sdc_iv"]
        curve = code.spectrum.curve(row["site_class"], design, long_period=float(row["tl"]))
        assert list(curve.corners.values()) == near([float(row[key]) for key in ("t0", "ts", "tl")])
        periods, expected = ordinates(row)
        assert curve.at(periods) == near(expected)
