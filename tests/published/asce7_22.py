"""ASCE 7-22 beside the USGS design service at ten sites, and beside OpenQuake in Crete."""

import functools
import json

import rtgm_cli
from rtgm_cli.codes.design import design_values
from rtgm_cli.config.code.presets import CODES
from rtgm_cli.core.design_value import DesignRule, derive_layers
from rtgm_cli.core.imt import PGA, Imt
from tests.published.codes import ONE_SECOND, SHORT, Layers
from tests.published.comparison import compare
from tests.published.hazard import map_sites
from tests.results import rows
from tests.support import REFERENCE, RISK

CODE = CODES["asce7-22"]
_CRETE = REFERENCE / "gem" / "aelo_crete"
# In m/s, from get_DLLs in OpenQuake 3.26.2's calculators/postproc/compute_rtgm.py.
_OPENQUAKE_FLOORS = {"B": 914, "BC": 640, "C": 442, "CD": 305, "D": 213, "DE": 152}


@functools.cache
def _replies():
    return json.loads((REFERENCE / "usgs" / "asce7_22" / "ten_sites.json").read_text())


def _sites():
    return {f"{each['name']} {each['site_class']}": each for each in _replies()["sites"]}


def _by_imt(ordinates):
    return dict(zip(map(Imt, _replies()["periods"]), ordinates, strict=False))


def _spectrum(site):
    """MCE_R from the service's risk-targeted and 84th-percentile spectra, with our limits."""
    scenario, spectrum = _by_imt(site["eightyFourth"]), {}
    for imt, motion in _by_imt(site["riskTargeted"]).items():
        ingredients = {"rtgm": motion, "uhgm": motion, "flags": 0}
        if scenario:
            ingredients["deterministic"] = scenario[imt]
        rule = DesignRule(risk=RISK, lower_limit=CODE.lower_limit(site["site_class"], imt))
        spectrum[imt] = derive_layers(ingredients, rule)["mce_r"]
    return spectrum


def _design(site):
    name = site["site_class"]
    motions = Layers(
        {"BC": {SHORT: site["ss"], ONE_SECOND: site["s1"]}} | {name: _spectrum(site)},
        {name: {PGA: site["pgauh"]}},
        {name: {PGA: site["pga84th"]}},
    )
    return design_values(CODE, name, motions).values


def _over_sites(ours, theirs):
    """Compare two functions that each give a site's values by name."""
    return compare(
        *(
            {(label, key): x for label, site in _sites().items() for key, x in each(site).items()}
            for each in (ours, theirs)
        )
    )


def spectra():
    return _over_sites(_spectrum, lambda site: _by_imt(site["mcer"]))


def parameters():
    keys = ("sms", "sm1", "sds", "sd1", "pga_m")
    return _over_sites(
        lambda site: {key: x for key, x in _design(site).items() if key in keys},
        lambda site: {key: site[key.replace("_", "")] for key in keys},
    )


def categories():
    """Our category and theirs, for each site."""
    return {
        label: ("ABCDEF"[int(_design(site)["sdc"])], site["sdc"])
        for label, site in _sites().items()
    }


def limits():
    """The lower limits of classes BC, C, D and E, on MCE_R and on MCE_G."""
    ours, theirs = {}, {}
    for name, floors in _replies()["floors"].items():
        ours[name, "MCE_G"], theirs[name, "MCE_G"] = (
            CODE.beside_spectrum.lower_limits[name],
            floors["pgadFloor"],
        )
        for imt, floor in _by_imt(floors["sadFloor"]).items():
            ours[name, imt], theirs[name, imt] = CODE.lower_limit(name, imt), floor
    return compare(ours, theirs)


def from_pga_curves():
    """The uniform-hazard PGA and the risk-targeted ordinate at T = 0, at the eight with curves."""

    def solved(site):
        if not site["pga_rates_2018"]:
            return {}
        answer = rtgm_cli.solve(_replies()["pga_levels"], site["pga_rates_2018"], CODE.target.beta)
        return {"uhgm": answer.uhgm, "risk-targeted": CODE.directivity(PGA) * answer.rtgm}

    return _over_sites(
        solved, lambda site: {"uhgm": site["pgauh"], "risk-targeted": site["riskTargeted"][0]}
    )


@functools.cache
def crete():
    """Two comparisons from `rtgm map`: the periods that are not capped, and those at the limit."""
    hazard = {"path": _CRETE / "hazard_curve-mean_1.csv", "site_class": "BC"}
    mapped = map_sites(hazard, "--set", "code=asce7-22")
    ours = {Imt.parse(row["imt"]): float(row["mce_r"]) for row in mapped}
    expected = rows(_CRETE / "mce_governing.csv", skip=1)
    theirs = {Imt(float(row["period"])): float(row["SaM"]) for row in expected}
    floors = {imt: CODE.lower_limit("BC", imt) for imt in theirs}
    free = {imt: ours[imt] for imt in theirs if ours[imt] <= floors[imt]}
    limited = {imt: floors[imt] for imt in theirs if imt not in free}
    return compare(free, theirs), compare(limited, theirs)


def vs30_boundaries():
    return compare({name: CODE.class_floors[name] for name in _OPENQUAKE_FLOORS}, _OPENQUAKE_FLOORS)
