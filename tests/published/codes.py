"""Our values beside those that the USGS design service and Clarke (2019) published."""

import json
from dataclasses import dataclass, field

import numpy as np

import rtgm_cli
from rtgm_cli.codes.design import design_values
from rtgm_cli.codes.spectra import two_period_spectrum
from rtgm_cli.config.code.presets import CODES
from rtgm_cli.core.closed_form import closed_form_rtgm
from rtgm_cli.core.curves import Curves
from rtgm_cli.core.imt import PGA, Imt
from rtgm_cli.core.target import Target
from tests.published.comparison import Comparison, compare
from tests.results import rows
from tests.support import REFERENCE, ROOT

SHORT, ONE_SECOND = Imt(0.2), Imt(1.0)


@dataclass
class Layers:
    """Ground motions held in memory, each as {site class: {IMT: values}}."""

    mce_r: dict
    uhgm: dict = field(default_factory=dict)
    deterministic: dict = field(default_factory=dict)

    @property
    def available(self):
        return self.mce_r

    def layer(self, name, site_class, imt):
        value = getattr(self, name).get(site_class, {}).get(imt)
        return None if value is None else np.asarray(value)


def usgs(name):
    return json.loads((REFERENCE / "usgs" / f"{name}.json").read_text())["response"]


def _capped(code, imt, probabilistic, deterministic):
    return min(probabilistic, max(deterministic, code.lower_limit("BC", imt)))


def los_angeles_values(edition):
    """The design values of class C at 34 N, 118 W, from the service's own ingredients.

    Those of ASCE 7-10 have five digits and no factors; those of 7-16 have three decimals.
    """
    code = CODES[edition]
    if edition == "asce7-10":
        uniform, scenario, risk = (
            usgs(f"design_34N_118W/{name}")["data"]
            for name in ("probabilistic", "deterministic", "risk-coefficient")
        )
        pairs = {
            imt: code.directivity(imt) * np.array([c_r * uniform[key], 1.8 * scenario[key + "d"]])
            for imt, key, c_r in (
                (PGA, "pga", 1),
                (SHORT, "ss", risk["crs"]),
                (ONE_SECOND, "s1", risk["cr1"]),
            )
        }
    else:
        given = usgs(f"design_34N_118W/{edition}")["data"]
        pairs = {
            PGA: (given["pgauh"], given["pgad"]),
            SHORT: (given["ssrt"], given["ssd"]),
            ONE_SECOND: (given["s1rt"], given["s1d"]),
        }
    rock = {imt: _capped(code, imt, *pair) for imt, pair in pairs.items()}
    return design_values(code, "C", Layers({"BC": rock})).values


def _parameters(values, published):
    numbers = {key.replace("_", ""): value for key, value in values.items() if "sdc" not in key}
    return compare(numbers, published)


def los_angeles_design(edition):
    """Ss to PGA_M at 34 N, 118 W. The service prints three decimals."""
    return _parameters(los_angeles_values(edition), usgs(f"design_34N_118W/{edition}")["data"])


def los_angeles_spectrum(kind):
    """ASCE 7-10's two-period spectrum there: `sd` for design, or `sm` for MCE_R."""
    answer, values = usgs("design_34N_118W/asce7-10")["data"], los_angeles_values("asce7-10")
    parameters = {"short": float(values[f"{kind}s"]), "one_second": float(values[f"{kind}1"])}
    periods, ordinates = np.array(answer[f"{kind}Spectrum"]).T
    plateau_end = parameters["one_second"] / parameters["short"]
    for corner in (0.2 * plateau_end, plateau_end):  # the service lists them, rounded
        periods[np.flatnonzero(periods == round(corner, 3)).item()] = corner
    ours = two_period_spectrum(periods, **parameters, long_period=answer["t-sub-l"])
    return Comparison([f"{period:.3g} s" for period in periods], ours, ordinates)


def site_coefficients(edition):
    """Every Fa, Fv and Fpga, and the ground motions from which there is none."""
    tables = json.loads((REFERENCE / "usgs" / "site-amplification.json").read_text())
    ours, published = {}, {}
    for key, mapped in zip(("ss", "s1", "pga"), CODES[edition].quantities, strict=True):
        name, table, theirs = mapped.factor_name, mapped.site_factors, tables[edition.upper()][key]
        rules = theirs.get("restriction", {})
        stops = {site_class: rule["limit"] for site_class, rule in rules.items() if rule}
        ours |= _cells(name, table.levels, table.rows, table.site_specific_from)
        published |= _cells(name, theirs["bins"], theirs["siteClasses"], stops)
    assert ours.keys() == published.keys()
    return compare(ours, published)


def _cells(name, levels, rows, stops):
    return {
        (name, site_class, float(level)): value
        for site_class, row in rows.items()
        for level, value in zip(levels, row, strict=True)
    } | {(name, site_class, "stop"): level for site_class, level in stops.items()}


def mallari_limits():
    """The Fa and Fv behind ASCE 7-16's lower limits, beside Mallari's Appendix IX.

    Every class's limit is on its plateau at 0.35 s, and on its falling branch at 2 s.
    """
    appendix = {"A": (0.8, 0.8), "B": (0.9, 0.8), "C": (1.2, 1.4), "D": (1, 2.5), "E": (1, 4)}
    code, ours, theirs = CODES["asce7-16"], {}, {}
    for name, (fa, fv) in appendix.items():
        ours[name, "Fa"] = code.lower_limit(name, Imt(0.35)) / 1.5
        ours[name, "Fv"] = 2 * code.lower_limit(name, Imt(2.0)) / 0.6
        theirs[name, "Fa"], theirs[name, "Fv"] = fa, fv
    return compare(ours, theirs)


def los_angeles_from_curves():
    """ASCE 7-10's uniform-hazard values and risk coefficients there, from the 2008 curves."""
    code = CODES["asce7-10"]
    keys = {PGA: ("pgauh", None), SHORT: ("ssuh", "crs"), ONE_SECOND: ("s1uh", "cr1")}
    ours = {}
    for curve in usgs("staticcurve/E2008R2_34N_118W"):
        imt = Imt.parse(curve["metadata"]["imt"]["value"])
        if imt in keys:
            levels, rates = curve["metadata"]["xvals"], curve["data"][0]["yvals"]
            answer = rtgm_cli.solve(levels, rates, beta=code.target.beta)
            uniform, coefficient = keys[imt]
            ours[uniform] = code.directivity(imt) * answer.uhgm.item()
            if coefficient:
                ours[coefficient] = answer.c_r.item()
    return compare(ours, usgs("design_34N_118W/asce7-10")["data"])


def by_imt(spectrum):
    return dict(zip(map(Imt, spectrum["periods"]), spectrum["ordinates"], strict=True))


def memphis_from_curves():
    """ASCE 7-22's risk-targeted spectrum at four periods, from the 2018 curves. Two decimals."""
    code = CODES["asce7-22"]
    ours = {}
    for curve in usgs("asce7_22/memphis_BC.hazard2018")["hazardCurves"]:
        imt, points = Imt.parse(curve["imt"]["value"]), curve["data"][0]["values"]
        answer = rtgm_cli.solve(points["xs"], points["ys"], beta=code.target.beta)
        ours[imt] = code.directivity(imt) * answer.rtgm.item()
    given = usgs("asce7_22/memphis_BC.design")["data"]["underlyingData"]
    return compare(ours, by_imt(given["riskTargetedSpectrum"]))


def memphis_layers():
    """The service's risk-targeted and 84th-percentile spectra, capped with our limits."""
    given = usgs("asce7_22/memphis_BC.design")["data"]["underlyingData"]
    scenario = by_imt(given["eightyFourthSpectrum"])
    mce_r = {
        imt: _capped(CODES["asce7-22"], imt, risk_targeted, scenario[imt])
        for imt, risk_targeted in by_imt(given["riskTargetedSpectrum"]).items()
    }
    return Layers({"BC": mce_r}, {"BC": {PGA: given["pgauh"]}}, {"BC": {PGA: given["pga84th"]}})


def memphis_spectrum():
    """ASCE 7-22's MCE_R spectrum at 22 periods."""
    published = usgs("asce7_22/memphis_BC.design")["data"]["multiPeriodMCErSpectrum"]
    return compare(memphis_layers().mce_r["BC"], by_imt(published))


def memphis_limits():
    """ASCE 7-22's lower limits on class BC at those periods."""
    published = by_imt(usgs("asce7_22/memphis_BC.design")["metadata"]["sadFloor"])
    return compare({imt: CODES["asce7-22"].lower_limit("BC", imt) for imt in published}, published)


def memphis_design():
    """ASCE 7-22's design parameters. The service prints two decimals."""
    values = design_values(CODES["asce7-22"], "BC", memphis_layers()).values
    return _parameters(values, usgs("asce7_22/memphis_BC.design")["data"])


CLARKE_TARGET = Target(beta=0.8, risk=2e-4, method="closed-form", risk_factor=1.1)
CLARKE_YEARS = np.array([95, 475, 531, 689, 975, 1642, 2475])
CLARKE_COEFFICIENTS = {  # C_RS and C_R1, from Tables 3 and 4
    "Port-of-Spain": (1.1033, 1.0346),
    "Chaguanas": (1.0940, 1.0455),
    "Arima": (1.0824, 1.0542),
    "San Fernando": (1.0960, 1.0441),
    "Sangre Grande": (1.0723, 0.8109),
    "Rio Claro": (1.0813, 0.8132),
    "La Brea": (1.0949, 1.0414),
    "Point Lisas": (1.0968, 1.0418),
    "Tabaquite": (1.1231, 1.0516),
    "Diego Martin": (1.1120, 1.0340),
    "Guayaguayare": (1.0699, 1.0465),
    "Princes Town": (1.0559, 1.0552),
    "Tobago": (1.0625, 1.0598),
    "Dominica": (1.0918, 1.0216),
    "Antigua": (1.0616, 1.1138),
    "Barbados": (1.0300, 1.1898),
}
CLARKE_MISFITS = {
    ("Princes Town", "C_RS"),
    ("Sangre Grande", "C_R1"),
    ("Rio Claro", "C_R1"),
    ("Barbados", "C_R1"),
}


def clarke_curves():
    """The example's ground motions at CLARKE_YEARS, by place and coefficient."""
    curves = {}
    for name, symbol in (("ss", "C_RS"), ("s1", "C_R1")):
        for row in rows(ROOT / "data" / "caribbean" / f"{name}.csv"):
            curves[row["name"], symbol] = [float(row[f"T{years}"]) for years in CLARKE_YEARS]
    return curves


def clarke_coefficients():
    """All 32 risk coefficients, from Table 1 as printed: two of its rows are out of order."""
    curves = clarke_curves()
    curves["Antigua", "C_RS"] = [0.495, 0.990, 1.038, 1.154, 1.136, 1.638, 1.925]
    curves["Barbados", "C_R1"] = [0.098, 0.292, 0.304, 0.329, 0.292, 0.431, 0.487]
    levels = np.array(list(curves.values()))
    log_rates = np.broadcast_to(-np.log(CLARKE_YEARS), levels.shape)
    first = np.zeros(len(levels), int)
    rtgm = closed_form_rtgm(Curves(np.log(levels), log_rates, first, first + 6), CLARKE_TARGET)
    published = [CLARKE_COEFFICIENTS[place][symbol == "C_R1"] for place, symbol in curves]
    return Comparison(list(curves), rtgm / levels[:, -1], np.array(published))
