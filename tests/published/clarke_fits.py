"""The fits in the Caribbean example's `sites.csv`, beside Tables 2 to 4 of Clarke (2019)."""

import functools
import tempfile
from pathlib import Path

from tests.commands import make_map
from tests.published.comparison import compare
from tests.results import rows
from tests.support import ROOT

COLUMNS = ("k0", "k1", "k2", "r_squared", "median_capacity")
OTHER_CURVES = {("Sangre Grande", "C_R1"), ("Rio Claro", "C_R1")}  # not those of its Table 1
PUBLISHED = {
    ("Port-of-Spain", "C_RS"): (0.001667, 2.64839, 0.18128, 0.9990036, 5.17),
    ("Chaguanas", "C_RS"): (0.001443, 2.65441, 0.25885, 0.9999756, 4.825),
    ("Arima", "C_RS"): (0.001622, 2.56932, 0.23266, 0.9999812, 5.06),
    ("San Fernando", "C_RS"): (0.00115, 2.69873, 0.25409, 0.9999758, 4.44),
    ("Sangre Grande", "C_RS"): (0.001553, 2.5236, 0.22518, 0.9999806, 4.98),
    ("Rio Claro", "C_RS"): (0.001191, 2.62731, 0.25361, 0.9999767, 4.48),
    ("La Brea", "C_RS"): (0.001115, 2.69253, 0.24823, 0.9998986, 4.39),
    ("Point Lisas", "C_RS"): (0.001275, 2.71237, 0.28821, 0.9999712, 4.59),
    ("Tabaquite", "C_RS"): (0.001213, 2.71412, 0.12918, 0.999977, 4.65),
    ("Diego Martin", "C_RS"): (0.001758, 2.64706, 0.15262, 0.9999762, 5.31),
    ("Guayaguayare", "C_RS"): (0.001024, 2.58124, 0.22846, 0.9999801, 4.23),
    ("Princes Town", "C_RS"): (0.001223, 2.89163, 0.57663, 0.9987425, 4.36),
    ("Tobago", "C_RS"): (0.002085, 2.30289, -0.0057, 0.9998776, 6.02),
    ("Dominica", "C_RS"): (0.001966, 2.64171, 0.33553, 0.9965291, 5.35),
    ("Antigua", "C_RS"): (0.001879, 2.40941, -0.0946, 0.9865074, 5.69),
    ("Barbados", "C_RS"): (0.000686, 2.8152, 0.53512, 0.9971696, 3.47),
    ("Port-of-Spain", "C_R1"): (0.0000772, 2.85394, 0.22581, 0.99997, 1.57),
    ("Chaguanas", "C_R1"): (0.000068, 2.71430, 0.1551, 0.99992, 1.473),
    ("Arima", "C_R1"): (0.000056, 2.95449, 0.21997, 0.99986, 1.45),
    ("San Fernando", "C_R1"): (0.000056, 2.75765, 0.16193, 0.99999, 1.375),
    ("Sangre Grande", "C_R1"): (0.000025, 2.92596, 0.17198, 0.99998, 1.068),
    ("Rio Claro", "C_R1"): (0.000020, 2.94841, 0.16892, 0.99998, 0.994),
    ("La Brea", "C_R1"): (0.000059, 2.72177, 0.1558, 0.99998, 1.386),
    ("Point Lisas", "C_R1"): (0.000063, 2.73533, 0.16198, 0.99999, 1.43),
    ("Tabaquite", "C_R1"): (0.000046, 2.92952, 0.19939, 0.99998, 1.341),
    ("Diego Martin", "C_R1"): (0.000080, 2.85719, 0.23137, 0.99997, 1.592),
    ("Guayaguayare", "C_R1"): (0.000039, 2.81481, 0.16455, 0.99993, 1.215),
    ("Princes Town", "C_R1"): (0.000046, 2.88038, 0.17935, 0.99997, 1.325),
    ("Tobago", "C_R1"): (0.000015, 5.28120, 1.05981, 0.99791, 1.437),
    ("Dominica", "C_R1"): (0.000201, 1.56276, -0.3275, 0.9781, 1.755),
    ("Antigua", "C_R1"): (0.000282, 1.20904, -0.4165, 0.98572, 2.115),
    ("Barbados", "C_R1"): (0.000025, 4.42177, 0.77956, 0.99659, 1.398),
}


@functools.cache
def example_rows():
    """The rows that have a curve, by place and coefficient."""
    symbols = {"SA(0.2)": "C_RS", "SA(1.0)": "C_R1"}
    with tempfile.TemporaryDirectory() as folder:
        make_map(ROOT / "configs/caribbean.yaml", "--output", folder, "--set", "output.formats=csv")
        sites = rows(Path(folder) / "sites.csv")
    return {(row["name"], symbols[row["imt"]]): row for row in sites if row["rtgm"]}


def column(name):
    """One column, for the curves that the paper fitted as its Table 1 has them."""
    ours = {key: row[name] for key, row in example_rows().items() if key not in OTHER_CURVES}
    return compare(ours, {key: PUBLISHED[key][COLUMNS.index(name)] for key in ours})


def port_of_spain():
    key = "Port-of-Spain", "C_RS"
    ours = {name: example_rows()[key][name] for name in COLUMNS}
    return compare(ours, dict(zip(COLUMNS, PUBLISHED[key], strict=True)))
