"""The checks of hazard from sources, with their tolerances and the figures last measured.

Some are slow and some need OpenQuake, so the verification page prints the figures kept in
`source_figures.json`. Each check's test requires its figure to be current. To measure them again:

    python -m tests.published.source_checks
"""

import json
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from tests.published import source_hazard as checks

FIGURES = Path(__file__).with_name("source_figures.json")
_STATISTICS = {"worst": np.max, "95%": partial(np.percentile, q=95), "median": np.median}
_CLOSE = {"95%": 0.5, "worst": 1}
_FAULTS = ("straight", "bent")
_NGA_WEST2 = ("AbrahamsonEtAl2014", "CampbellBozorgnia2014", "ChiouYoungs2014")


@dataclass(frozen=True)
class Check:
    title: str
    ratios: Callable
    tolerances: dict  # in percent, for each statistic of the differences
    needs: str = "reference"  # or "nothing" or "time"

    def measure(self, folder, openquake=None):
        differences = 100 * np.abs(self.ratios(folder, openquake) - 1)
        assert np.isfinite(differences).all(), f"{self.title}: a value is missing"
        names = dict.fromkeys([*self.tolerances, "worst"])
        found = {name: round(float(_STATISTICS[name](differences)), 2) for name in names}
        return {"values": len(differences), **found}

    def require(self, folder, openquake=None):
        """Fail unless it is within its tolerances, and the page says what was found."""
        found, kept = self.measure(folder, openquake), json.loads(FIGURES.read_text())[self.title]
        for name, tolerance in self.tolerances.items():
            assert found[name] < tolerance, f"{self.title}: {name} is {found[name]}%"
        stale = {name: value for name, value in found.items() if abs(value - kept[name]) > 0.025}
        assert not stale, f"{self.title} is now {stale}. Run `make verification`"


def _dipping(title, sources, models, tolerances, needs="reference"):
    return Check(title, partial(checks.dipping, sources=sources, models=models), tolerances, needs)


def _draft(imt, tolerances, *, as_run):
    how = "with its author's grid and basin term" if as_run else "unedited"
    ratios = partial(checks.canada_draft, imt=imt, as_run=as_run)
    return Check(f"Canada's draft of 2018, {how}: {imt}", ratios, tolerances, "time")


def _peer(title, cases, tolerance, needs="time", **sites):
    ratios = partial(checks.peer, cases=cases, **sites)
    return Check(f"PEER {title}, in probability", ratios, {"worst": tolerance}, needs)


CHECKS = (
    Check("Manila: every curve of five classes", checks.manila, {"worst": 0.5}, "nothing"),
    Check(
        "Manila: each source but the slab, in rate",
        partial(checks.manila_by_source, slab=False),
        {"worst": 1},
    ),
    Check("Manila: the slab, in rate", partial(checks.manila_by_source, slab=True), {"worst": 4}),
    Check(
        "Manila: each tectonic region's mean magnitude", checks.manila_magnitudes, {"worst": 0.2}
    ),
    Check(
        "Manila: the cap by disaggregation, between levels",
        checks.manila_cap_between_levels,
        {"95%": 0.5},
        "nothing",
    ),
    Check("Manila: PGA_M with a scenario of its own", checks.manila_pga_m, {"worst": 3}, "time"),
    Check("Canada: its author's OpenQuake curves", checks.canada, {"worst": 1.5}, "time"),
    Check("Canada: the official SA(0.2) of NBCC 2015", checks.nbcc, {"median": 2}, "time"),
    _draft("SA(0.2)", {"95%": 2}, as_run=False),
    _draft("SA(0.2)", {"worst": 2}, as_run=True),
    _draft("SA(2.0)", {"median": 4}, as_run=False),
    _draft("SA(2.0)", {"95%": 2}, as_run=True),
    _dipping("Dipping faults: BSSA14", _FAULTS, ["BooreEtAl2014"], {"worst": 1.5}),
    _dipping("Dipping faults: CY08", _FAULTS, ["ChiouYoungs2008"], _CLOSE, "time"),
    _dipping("Dipping faults: ASK14, CB14 and CY14", _FAULTS, _NGA_WEST2, _CLOSE, "time"),
    _dipping(
        "Dipping ruptures in an area: BSSA14 and CY08",
        ["area"],
        ["BooreEtAl2014", "ChiouYoungs2008"],
        {"worst": 0.6},
    ),
    _dipping(
        "Dipping ruptures in an area: ASK14, CB14 and CY14", ["area"], _NGA_WEST2, {"worst": 0.6}
    ),
    _peer("Set 1, cases 8a to 8c", [f"Set1-Case8{x}" for x in "abc"], 2),
    _peer("Set 1, cases 10 and 11, in the area", ["Set1-Case10", "Set1-Case11"], 3, sites=slice(2)),
    _peer(
        "Set 1, cases 10 and 11, on its edge and outside",
        ["Set1-Case10", "Set1-Case11"],
        8,
        sites=slice(2, 4),
    ),
    _peer("Set 2, case 2b", ["Set2-Case2b"], 2),
    _peer("Set 2, cases 2a, 2c and 2d", [f"Set2-Case2{x}" for x in "acd"], 2),
    Check(
        "PEER Set 2, cases 3b to 3d and 4a, as a share of the fault's rate",
        checks.peer_without_scatter,
        {"worst": 2},
        "time",
    ),
    Check("PEER Set 2, cases 5a and 5b, in probability", checks.peer_tails, {"worst": 2}, "time"),
)


def needing(*needs):
    """Return arguments for `pytest.mark.parametrize`."""
    chosen = [check for check in CHECKS if check.needs in needs]
    return {"argnames": "check", "argvalues": chosen, "ids": [check.title for check in chosen]}


def table_lines():
    """Return the rows of the verification page."""
    figures = json.loads(FIGURES.read_text())

    def words(percents, digits):
        return "; ".join(f"{name} {value:{digits}}%" for name, value in percents.items())

    return [
        (
            x.title,
            figures[x.title].pop("values"),
            words(figures[x.title], ".2f"),
            words(x.tolerances, "g"),
        )
        for x in CHECKS
    ]


if __name__ == "__main__":
    figures = json.loads(FIGURES.read_text())
    for check in CHECKS:
        with tempfile.TemporaryDirectory() as scratch:
            figures[check.title] = check.measure(Path(scratch))
    FIGURES.write_text(json.dumps({x.title: figures[x.title] for x in CHECKS}, indent=1) + "\n")
