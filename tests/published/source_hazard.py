"""Hazard from sources, beside OpenQuake's, Canada's official values and the PEER cases.

Each check takes a scratch folder and OpenQuake's Python, and returns ratios of ours to theirs.
"""

import itertools
import json
import re
from dataclasses import dataclass, replace

import numpy as np

from rtgm_cli.config.code.presets import CODES
from rtgm_cli.config.loader import load_config
from rtgm_cli.core.imt import PGA
from rtgm_cli.editions.formats.scenario_file import StoredScenarios
from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.ground_motion.known_models import MODELS
from rtgm_cli.ground_motion.model import EquationModel, Row
from rtgm_cli.sources.model.source_model import BranchModel
from rtgm_cli.sources.plan.plan import plan_hazard
from rtgm_cli.sources.psha.binning import bin_sources
from rtgm_cli.sources.psha.disaggregation import find_scenarios, scenario_ln_motion
from rtgm_cli.sources.psha.exceedance import CurveColumns, Predictions
from rtgm_cli.sources.psha.kernel import HazardKernel
from tests import results
from tests.sources.psha import projects as nrml
from tests.sources.psha.projects import CRUST, compute, logic_tree, stored_curves, write_sources
from tests.support import REFERENCE, ROOT, UNIFORM_HAZARD, rtgm

SOURCES = REFERENCE / "sources"
MANILA = ROOT / "data" / "manila"
MANILA_CLASSES = {"A": 1500, "B": 780, "C": 560, "D": 370, "E": 180}
_UNCUT = 99.0
_DRAFT_RUNS = {}
_DISAGGREGATED = {"SA(0.2)": [1.4, 2], "SA(1.0)": [0.5, 2]}  # OpenQuake's level, and a spare one
_COLUMN = {"SA(0.2)": 0, "SA(1.0)": 2}


def motions(levels, rates, rate=UNIFORM_HAZARD):
    """Return the motion at an annual rate on each curve, straight in log-log; NaN if none."""
    found = []
    for curve in np.reshape(rates, (-1, len(levels))):
        kept = (curve > 0) & np.isfinite(curve)
        x, y = -np.log(curve[kept]), np.log(levels[kept])
        found.append(np.interp(-np.log(rate), x, y, left=np.nan, right=np.nan))
    return np.exp(found)


def _rates(probabilities, years):
    with np.errstate(divide="ignore"):
        return -np.log1p(-np.asarray(probabilities)) / years


def _write(folder, settings):
    (folder / "rtgm.yaml").write_text(json.dumps(settings))
    return folder / "rtgm.yaml"


def manila_config(folder, **keys):
    own = {"job": str(MANILA / "model/job.ini"), "area_points": "openquake"}
    return _write(folder, {"sources": own | keys, "site_classes": MANILA_CLASSES})


def manila(folder, openquake=None):
    rtgm("hazard", "--config", manila_config(folder))
    sites = np.loadtxt(MANILA / "model/sites.csv", delimiter=",", skiprows=1)
    ratios = []
    for imt, (levels, rates) in stored_curves(folder / "out").items():
        for name, ours in zip(MANILA_CLASSES, rates, strict=True):
            path = MANILA / "hazard" / name / f"hazard_curve-mean-{imt}.csv"
            table = np.loadtxt(path, delimiter=",", skiprows=2)
            np.testing.assert_allclose(table[:, :2], sites)
            ratios.append(motions(levels, ours) / motions(levels, _rates(table[:, 3:], 50)))
    return np.concatenate(ratios)


def _manila_shares(folder, site=True, **keys):
    """Return the plan, the columns of class B at 0.2 and 1 s, and each source's share."""
    (folder / "site.csv").write_text("120.98,14.60\n")
    config = manila_config(folder, **keys, **({"sites": "site.csv"} if site else {}))
    plan = plan_hazard(load_config(config, ["imts=[0.2, 1.0]"]))
    sites = unit_vectors(plan.sites.lon, plan.sites.lat)
    model = plan.model
    binned = bin_sources(model.sources, model.models, plan.integration, sites, by_source=True)
    columns = CurveColumns(plan.levels, (plan.grounds["B"],))
    kernel = HazardKernel.of(Predictions(binned, columns))
    return plan, columns, list(kernel.source_shares(sites, with_means=site))


def manila_by_source(folder, openquake=None, *, slab):
    shares = {x.source: x for x in _manila_shares(folder, levels=_DISAGGREGATED)[2]}
    rows = results.rows(SOURCES / "manila/mean_rates_by_src-0_2.csv", skip=1)
    rows = [row for row in rows if (row["source_id"] == "slab") == slab]
    return np.array(
        [shares[x["source_id"]].rate[0, _COLUMN[x["imt"]]] / float(x["afoe"]) for x in rows]
    )


def manila_magnitudes(folder, openquake=None):
    """The mean of each tectonic region, beside that of OpenQuake's bins."""
    plan, _, shares = _manila_shares(folder, levels=_DISAGGREGATED)
    regions = {source.id: source.region for source in plan.model.sources}
    table = results.rows(SOURCES / "manila/TRT_Mag_Dist-mean-0_2.csv", skip=1)
    ratios = []
    for region, (imt, column) in itertools.product(plan.model.models, _COLUMN.items()):
        own = [x for x in shares if regions[x.source] == region and x.rate[0, column] > 0]
        rates = [x.rate[0, column] for x in own]
        ours = np.average([x.magnitude[0, column] for x in own], weights=rates)
        rows = [row for row in table if (row["trt"], row["imt"]) == (region, imt)]
        weights = _rates(results.numbers(rows, "mean"), 50)
        ratios.append(ours / np.average(results.numbers(rows, "mag"), weights=weights))
    return np.array(ratios)


def manila_scenarios(folder):
    """Return each source's scenario at 1.4 g of SA(0.2) and 0.5 g of SA(1.0)."""
    _, columns, shares = _manila_shares(folder, levels=_DISAGGREGATED)
    levels = columns.flat_levels()
    return {x.source: np.exp(scenario_ln_motion(x, levels))[0, [0, 2]] for x in shares}


def manila_cap_between_levels(folder, openquake=None):
    """The cap from the job's levels, beside the rule applied at 1.4 g and 0.5 g themselves."""
    found = []
    for keys in ({}, {"levels": _DISAGGREGATED}):
        plan, columns, shares = _manila_shares(folder, site=False, **keys)
        count = len(plan.sites.lon)
        both = find_scenarios(shares, {x.source: n for n, x in enumerate(shares)}, columns, count)
        for imt, _, own in columns.curves_of(columns.grounds):
            curve, x = both.of_curve(own), _DISAGGREGATED[str(imt)][0]
            found.append(curve.at(plan.levels[imt], np.full(count, x))[0])
    return np.concatenate(found[:2]) / np.concatenate(found[2:])


def manila_pga_m(folder, openquake=None):
    """ASCE 7-22's MCE_G with the scenario at `rtgm`, beside that with the scenario at `uhgm`."""
    config = ROOT / "configs/manila-sources.yaml"
    rtgm("map", "--config", config, "--output", folder, "--set", "imts=[PGA]")
    stored, table = (
        StoredScenarios.read(folder / "hazard/hazard.nc"),
        results.rows(folder / "sites.csv"),
    )
    places = list(zip(stored.lon.round(4), stored.lat.round(4), strict=True))
    ratios = []
    for name in dict.fromkeys(row["site_class"] for row in table):
        own = {(float(x["lon"]), float(x["lat"])): x for x in table if x["site_class"] == name}
        rows = [own[place] for place in places]
        uhgm, limit = (
            results.numbers(rows, "uhgm"),
            CODES["asce7-22"].beside_spectrum.lower_limits[name],
        )
        scenarios = results.numbers(rows, "deterministic"), stored.at(name, PGA, uhgm)[0]
        ratios.append(np.divide(*np.minimum(uhgm, np.maximum(scenarios, limit))))
    return np.concatenate(ratios)


def _canada_config(folder, sites, settings=None, **keys):
    """The author's job, with its paths mended."""
    home = SOURCES / "canada2015"
    model = home / "sources/W_CANADA_R2_collapsed_rates.xml"
    tree = logic_tree(('uncertaintyType="sourceModel"', {model: 1}))
    (folder / "source_model_logic_tree.xml").write_text(tree)
    (folder / "job.ini").write_text((home / "job.ini").read_text().replace("../../..", str(home)))
    (folder / "sites.csv").write_text("".join(f"{lon},{lat}\n" for lon, lat in sites))
    own = {"job": "job.ini", "area_points": "openquake", "sites": "sites.csv"} | keys
    return _write(folder, {"sources": own} | (settings or {}))


def canada(folder, openquake=None):
    def numbers(text, tag):
        return np.array([x.split() for x in re.findall(rf"<{tag}>([^<]*)", text)], float)

    paths = (SOURCES / "canada2015/engine_curves").glob("*.xml")
    theirs = {path.stem.rpartition("-")[2]: path.read_text() for path in paths}
    sites = numbers(theirs["PGA"], "gml:pos")
    return np.concatenate(
        [
            motions(levels, rates) / motions(levels, _rates(numbers(theirs[imt], "poEs"), 50))
            for imt, (levels, rates) in compute(_canada_config(folder, sites)).items()
        ]
    )


def canada_draft(folder, openquake=None, *, imt, as_run):
    """The motions at 475 to 10,000 years. Each of the two runs serves both periods."""
    home = SOURCES / "canada6_draft"
    if as_run not in _DRAFT_RUNS:
        # A millimetre keeps the basin term of CY14, which a depth of 0 now removes.
        keys = {"area_points": "openquake", "z1pt0": 0.001} if as_run else {}
        sources = {"job": str(home / "job.original.ini")} | keys
        _DRAFT_RUNS[as_run] = compute(_write(folder, {"sources": sources, "imts": [0.2, 2.0]}))
    levels, ours = _DRAFT_RUNS[as_run][imt]
    rows = results.rows(home / "published/hazard_curve-mean_1.csv", skip=1)
    by_site = {(float(row["lon"]), float(row["lat"])): row for row in rows}
    sites = np.loadtxt(home / "NBCC2020_SouthernAB_BC_sites.csv", delimiter=",").tolist()
    chances = [[by_site[lon, lat][f"{imt}-{level}"] for level in levels] for lon, lat in sites]
    theirs = _rates(np.array(chances, float), 50)
    rates = 1 / np.array([475, 975, 2475, 10_000])
    found, expected = (motions(levels, curves, rates) for curves in (ours, theirs))
    return (found / expected)[np.isfinite(expected)]


def nbcc(folder, openquake=None):
    rows = results.rows(REFERENCE / "canada/NBCC2015Loc_mean_hazcurves_02.csv", "latin-1", skip=3)
    rows = [row for row in rows if row["Prov."] == "BC"]
    rows = [row for row in rows if float(row["Latitude"]) < 55 and float(row["Longitude"]) < -118]
    sites = [(row["Longitude"], row["Latitude"]) for row in rows]
    limits = {"default": 600, "Subduction Interface": 1000}
    config = _canada_config(folder, sites, {"imts": [0.2]}, maximum_distance=limits)
    return motions(*compute(config)["SA(0.2)"]) / results.numbers(rows, "0.000404")


def dipping(folder, openquake=None, *, sources, models):
    table = results.rows(SOURCES / "dipping/rates.csv")
    columns = list(table[0])[5:]
    levels = np.array(columns, float)
    ratios = []
    for source, model in ((source, model) for source in sources for model in models):
        rows = [row for row in table if (row["source"], row["model"]) == (source, model)]
        config = write_sources(
            folder,
            SOURCES / "dipping" / f"{source}.xml",
            dict.fromkeys((row["lon"], row["lat"]) for row in rows),
            imts=dict.fromkeys(row["period"] for row in rows),
            gmm=model,
            levels=levels.tolist(),
            z1pt0=100,
            z2pt5=5,
            magnitude_bin=0.2,
            area_points="openquake",
            area_spacing=8,
        )
        for imt, (_, rates) in compute(config, openquake=openquake).items():
            own = [row for row in rows if f"SA({float(row['period'])})" == imt]
            theirs = np.array([[row[column] for column in columns] for row in own], float)
            ratios.append(motions(levels, rates) / motions(levels, theirs))
    return np.concatenate(ratios)


def _sadigh_rock(row, shaking, ground):
    """PGA on rock for strike-slip, from Sadigh and others (1997), as the USGS tabulates it."""
    magnitude, small = shaking["magnitude"], shaking["magnitude"] <= 6.5
    near = np.exp(np.where(small, 1.29649 + 0.25 * magnitude, -0.48451 + 0.524 * magnitude))
    size = np.where(small, -0.624 + magnitude, -1.274 + 1.1 * magnitude)
    return size - 2.1 * np.log(shaking["rrup"] + near), np.maximum(1.39 - 0.14 * magnitude, 0.38)


SADIGH = EquationModel(
    name="Sadigh 1997",
    needs=frozenset({"magnitude", "rrup"}),
    rows={0.0: Row()},
    equations=_sadigh_rock,
    tau_and_phi=_sadigh_rock,
)


@dataclass(frozen=True)
class PeerCase:
    spacing: float  # km
    model: str | None = None  # Sadigh's, if none
    upper_limit: float = _UNCUT


PEER_CASES = {
    "Set1-Case8a": PeerCase(0.1),
    "Set1-Case8b": PeerCase(0.05, upper_limit=2),
    "Set1-Case8c": PeerCase(0.05, upper_limit=3),
    "Set1-Case10": PeerCase(0.25),
    "Set1-Case11": PeerCase(0.25),
    "Set2-Case2a": PeerCase(0.25, "AbrahamsonEtAl2014"),
    "Set2-Case2b": PeerCase(0.25, "BooreEtAl2014"),
    "Set2-Case2c": PeerCase(0.25, "CampbellBozorgnia2014"),
    "Set2-Case2d": PeerCase(0.25, "ChiouYoungs2014"),
}


def peer(folder, openquake=None, *, cases, sites=slice(None)):
    """The ratios are of annual probabilities above 1e-6."""
    ratios = []
    for name, case in ((name, PEER_CASES[name]) for name in cases):
        rows = results.rows(SOURCES / "peer/results" / f"{name}.csv")[sites]
        columns = list(rows[0])[3:]
        config = write_sources(
            folder,
            SOURCES / "peer/nrml" / f"{name}.xml",
            [(row["lon"], row["lat"]) for row in rows],
            gmm=case.model or "BSSA14",
            levels=columns,
            z1pt0=48,
            z2pt5=0.607,
            mesh_spacing=case.spacing,
            area_spacing=case.spacing,
        )
        models = None if case.model else {CRUST: [BranchModel(1.0, SADIGH, name)]}
        settings = {"truncation": (_UNCUT, case.upper_limit), "node_step": 0.01}
        _, rates = compute(config, openquake=openquake, models=models, **settings)["PGA"]
        theirs = np.array([[row[column] for column in columns] for row in rows], float)
        ratios.append(-np.expm1(-rates[0][theirs > 1e-6]) / theirs[theirs > 1e-6])
    return np.concatenate(ratios)


def _peer_fault(folder, name, model, sigmas, *, half_length, size, rake=0, **geometry):
    """Return our annual probabilities and the USGS's, for a fault of one (magnitude, rate).

    The model's σ is replaced by each of `sigmas`, with equal weights.
    """
    rows = results.rows(SOURCES / "peer/results" / f"Set2-Case{name}.csv")
    columns = list(rows[0])[3:]
    # The USGS's trace is over the top edge. NRML's is at the surface, up the dip of 45° from it.
    lon = -65 + geometry.get("top", 0) / 111.195
    plane = nrml.simple_geometry([(lon, half_length), (lon, -half_length)], **geometry)
    source = nrml.fault(plane, nrml.listed(*size), scaling="PeerMSR")
    config = write_sources(
        folder,
        [source.replace("<rake>90", f"<rake>{rake}")],
        [(row["lon"], row["lat"]) for row in rows],
        levels=columns,
        z1pt0=48,
        z2pt5=0.607,
        gmm=model,
        mesh_spacing=0.1,
    )

    def branch(sigma):
        def equations(*asked):
            return MODELS[model].equations(*asked)[0], np.array(sigma)

        changed = replace(MODELS[model], name=f"{model} {sigma}", equations=equations)
        return BranchModel(1 / len(sigmas), changed, name)

    models = {CRUST: [branch(sigma) for sigma in sigmas]}
    _, rates = compute(config, models=models, truncation=(_UNCUT, _UNCUT), node_step=0.004)["PGA"]
    ours = -np.expm1(-rates[0])
    return ours, np.array([[row[column] for column in columns] for row in rows], float)


def peer_without_scatter(folder, openquake=None):
    """σ is 1e-5 in place of 0. The ratios are 1 plus the difference over the greatest chance."""
    dipping = {"half_length": 0.38221, "size": (7, 0.0022360312), "rake": 90}
    dipping |= {"dip": 45, "top": 1, "bottom": 12}
    deep = {"half_length": 0.1124, "size": (6, 0.040106292), "dip": 90, "bottom": 30}
    cases = {"3b": "BSSA14", "3c": "CB14", "3d": "CY14", "4a": "CY14"}
    found = (
        _peer_fault(folder, name, model, [1e-5], **(deep if name == "4a" else dipping))
        for name, model in cases.items()
    )
    misses = ((ours - theirs) / theirs.max() for ours, theirs in found)
    return 1 + np.concatenate(list(map(np.ravel, misses)))


def peer_tails(folder, openquake=None):
    """CY14 with a σ of 0.65, and with a mixture of 0.8 and 1.2 times that, down to 1e-12."""
    fault = {"half_length": 0.1124, "size": (6, 0.016042517), "dip": 90, "bottom": 12}
    cases = {"5a": [0.65], "5b": [0.52, 0.78]}
    found = (_peer_fault(folder, name, "CY14", sigmas, **fault) for name, sigmas in cases.items())
    return np.concatenate([np.ravel(ours / theirs) for ours, theirs in found])
