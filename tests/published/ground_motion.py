"""Ground motions and distances beside OpenQuake hazardlib's."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from rtgm_cli.core.imt import Imt
from rtgm_cli.earthquakes.geometry.distance import Footprint
from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.ground_motion.known_models import BY_OPENQUAKE_NAME, MODELS, find_model
from rtgm_cli.ground_motion.shaking import Ground, Shaking
from tests import results
from tests.maps.cap.scenarios import HAZARDLIB_CAPS, beside_hazardlib
from tests.published.comparison import Comparison
from tests.support import DATA, REFERENCE, ROOT

FOR_SOURCES = (
    "AbrahamsonEtAl2015SInter",
    "AbrahamsonEtAl2015SSlab",
    "ZhaoEtAl2006SInter",
    "ZhaoEtAl2006SSlab",
    "AtkinsonBoore2003SInter",
    "AtkinsonBoore2003SSlab",
    "YoungsEtAl1997SInter",
    "YoungsEtAl1997SSlab",
    "ZhaoEtAl2006Asc",
    "ChiouYoungs2008",
    "ChiouYoungs2014",
    "AbrahamsonEtAl2014",
    "CampbellBozorgnia2014",
)


def medians(model):
    """Medians in g, for `BA08` or `BSSA14`."""
    rows = _rows(model.lower())
    ours = np.exp([_predict(model, row)[0] for row in rows])
    return Comparison(_scenarios(rows), ours, results.numbers(rows, "median_g"))


def sigmas(model):
    """Total standard deviations of ln(g), for `BA08` or `BSSA14`."""
    rows = _rows(model.lower())
    ours = np.array([_predict(model, row)[1] for row in rows])
    return Comparison(_scenarios(rows), ours, results.numbers(rows, "sigma_ln"))


def distances(dip):
    """Joyner-Boore distances in km to the West Valley Fault, for a dip of 90 or 45."""
    rows = _rows("rjb")
    faults = json.loads((ROOT / "data" / "manila" / "faults.geojson").read_text())
    trace = unit_vectors(*np.array(faults["features"][0]["geometry"]["coordinates"]).T)
    sites = unit_vectors(results.numbers(rows, "lon"), results.numbers(rows, "lat"))
    ours = Footprint.below(trace, dip=dip, top=0, bottom=20).distance(sites)
    theirs = results.numbers(rows, {90: "rjb_vertical_km", 45: "rjb_dip45_km"}[dip])
    return Comparison([(row["lon"], row["lat"]) for row in rows], ours, theirs)


def caps():
    """The motion at one σ, around four faults, by each built-in model that needs more than Rjb."""
    cases = dict.fromkeys((x["fault"], x["model"]) for x in HAZARDLIB_CAPS)
    cases = [case for case in cases if case[1] in BY_OPENQUAKE_NAME]
    with TemporaryDirectory() as folder:
        ours, theirs = np.stack([beside_hazardlib(Path(folder), *x) for x in cases], axis=1)
    labels = [
        f"{imt}, {model}" for _, model in cases for imt in ("PGA", "SA(1.0)") for _ in range(16)
    ]
    return Comparison(labels, ours.ravel(), theirs.ravel())


def planar_scenarios(name, **link):
    """ln(median) and total σ of a model by OpenQuake's name, at five periods and seven Vs30."""
    rows = results.rows(REFERENCE / "sources" / "hazardlib" / "gmm_checks.csv")
    rows = [row for row in rows if row["model"] == name]
    model = find_model(f"openquake:{name}" if link else name, **link)
    ours = np.array([predict_row(model, row)[:2] for row in rows]).T
    theirs = np.log(results.numbers(rows, "median_g")), results.numbers(rows, "sigma")
    labels = [
        f"{quantity}, {Imt(float(row['period']))}, M {row['mag']}, {row['vs30']} m/s"
        for quantity in ("median", "σ")
        for row in rows
    ]
    return Comparison(labels, np.ravel(ours), np.ravel(theirs))


def bchydro_parts():
    """ln(median), τ and φ of BC Hydro, for both kinds of earthquake."""
    rows = results.rows(REFERENCE / "loss" / "results" / "bchydro_checks.csv")
    labels, ours, theirs = [], [], []
    for row in rows:
        given = {"mag": row["magnitude"], "hypo_depth": row["depth_km"]}
        given |= dict.fromkeys(("rrup", "rhypo"), row["distance_km"])
        ln_median, _, tau, phi = predict_row(MODELS[f"BCHydro-{row['kind']}"], row | given)
        where = f"{row['kind']}, {Imt(float(row['period']))}, M {row['magnitude']}"
        labels += [f"{quantity}, {where}" for quantity in ("median", "τ", "φ")]
        ours += [ln_median, tau, phi]
        theirs += [np.log(float(row["median_g"])), float(row["tau"]), float(row["phi"])]
    return Comparison(labels, np.array(ours), np.array(theirs))


def predict_row(model, row):
    """ln(median), σ, τ and φ for a row whose columns have hazardlib's names."""
    columns = {"magnitude": "mag", "hypocentre_depth": "hypo_depth"}
    shaking = Shaking(**{key: np.array(float(row[columns.get(key, key)])) for key in model.needs})
    depths = (float(row[key]) if key in row else None for key in ("z1pt0_m", "z2pt5_km"))
    ground = Ground(float(row["vs30"]), row.get("measured", "1") == "1", *depths)
    prediction = model.predict_all([float(row["period"])], [ground], shaking)
    return [np.nan if each is None else each.item() for each in prediction]


def _scenarios(rows):
    return ["{imt}, M {mag}, {rjb} km, {vs30} m/s".format_map(row) for row in rows]


def _rows(name):
    return results.rows(DATA / "manila_checks" / f"{name}.csv")


def _predict(model, row):
    shaking = Shaking(
        magnitude=np.array(float(row["mag"])),
        rake=np.array(float(row["rake"])),
        rjb=np.array(float(row["rjb"])),
    )
    return MODELS[model].predict(Imt.parse(row["imt"]).period, Ground(float(row["vs30"])), shaking)
