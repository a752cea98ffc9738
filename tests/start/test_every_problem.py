"""`rtgm check` lists every wrong item of an input, and not only the first."""

import pytest

from rtgm_cli.errors import ConfigError, DataError, all_in_one, try_all
from rtgm_cli.files.places import read_places
from rtgm_cli.risk.buildings.readers.exposure_table import read_asset_rows
from rtgm_cli.risk.buildings.readers.type_table import read_buildings
from tests.earthquakes.fault_files import fault, write_faults
from tests.projects import project
from tests.sources.psha import projects as nrml
from tests.sources.test_hazard import FAULT, MODELS, write_job
from tests.support import rtgm

TRACE = [[121, 14.3], [121, 14.9]]


def listed_by_check(config):
    heading, *lines = rtgm("check", "--config", config, exit_code=1).stderr.splitlines()
    lines = [line for line in lines if not line.startswith("If the job is sound")]
    assert heading.endswith(f" {len(lines)} problems.")
    return lines


def test_faults_of_the_cap_that_fail_at_different_steps(tmp_path):
    crust = {"tectonic_region": "crust", "magnitude": 7}
    write_faults(
        tmp_path,
        fault([[14.3, 121], [14.9, 121]], **crust),
        fault(TRACE),
        fault(TRACE, **crust, dip=120),
        fault(TRACE, **crust, dip=40),
        fault(TRACE, magnitude=7, tectonic_region="slab"),
        fault(TRACE, **crust),
        fault(TRACE, **crust, rake=0),
    )
    cap = "{faults: faults.geojson, gmm: {crust: CY08}, lower_limit: 0}"
    lines = listed_by_check(project(tmp_path, f"site_classes: {{B: 760}}\ndeterministic: {cap}\n"))
    causes = "swapped", "no `magnitude`", "`dip` is '120'", "no `bottom`", "no model", "a `rake`"
    for number, (line, cause) in enumerate(zip(lines, causes, strict=True), 1):
        assert f"feature {number}" in line
        assert cause in line


def test_sources_and_branches(tmp_path):
    slips = ("<dip>40", "<dip>140"), ("<rake>90", "<rake>east"), ('bValue="1"', 'bValue="-1"')
    config = write_job(
        tmp_path, [FAULT.replace(*slip).replace('"fault"', f'"{slip[0][1:4]}"') for slip in slips]
    )
    weights = {"BSSA14": "half", "BA08": 1.5, "CY08": -1}
    (tmp_path / "models.xml").write_text(nrml.logic_tree((MODELS, weights)))
    lines = listed_by_check(config)
    values = "'140'", "'east'", "'-1'", "'half'", "'1.5'", "'-1'"
    assert all(value in line for line, value in zip(lines, values, strict=True))


@pytest.mark.parametrize(
    ("read", "table"),
    [
        (lambda path: read_places(path, None), "lon,lat\n121,\neast,14\n14,121\n121,14"),
        (
            read_asset_rows,
            "lon,lat,building,replacement_cost\n121,14,a,-1\n121,14,a,much\n14,121,a,1\n121,14,a,1",
        ),
        (
            read_buildings,
            "building,imt,damage_state,median,beta\n"
            "a,PGA,,1,0.6\nb,PGA,down,1,-1\nc,PGA,down,big,0.6\nd,PGA,down,1,0.6",
        ),
    ],
    ids=["places", "assets", "buildings"],
)
def test_rows_of_a_table(tmp_path, read, table):
    (tmp_path / "table.csv").write_text(f"{table}\n")
    with pytest.raises(DataError, match=r"^3 problems") as raised:
        read(tmp_path / "table.csv")
    assert all(f"line {line}:" in str(raised.value) for line in (2, 3, 4))


def test_long_lists_are_cut_and_lists_of_lists_are_flat():
    def refuse(number):
        raise ConfigError(f"{number} is wrong.")

    with pytest.raises(ConfigError, match=r"20\. 19 is wrong\.\n21\. And 980 more\.$") as raised:
        try_all(refuse, range(1000))
    assert str(all_in_one([DataError("First."), raised.value])).startswith("22 problems.\n1. First")
