"""Small portfolios beside a fault, and their losses in closed form."""

import json

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from rtgm_cli.config.loader import load_config
from rtgm_cli.ground_motion.built_in.bssa14 import BSSA14
from rtgm_cli.ground_motion.shaking import Ground, Shaking
from rtgm_cli.risk.regional.plan import plan_loss
from rtgm_cli.risk.regional.results.design_earthquakes import find_design_earthquakes
from rtgm_cli.risk.regional.run import loss_tables
from rtgm_cli.risk.regional.simulated import simulate_losses
from tests.sources.psha import projects as nrml

MAGNITUDES, RATES = np.array([6.0, 7.2]), np.array([0.03, 0.004])
TRACE = nrml.simple_geometry([(121, 14.2), (121, 14.9)], dip=90)
WHOLE_FAULT = nrml.characteristic(TRACE, nrml.listed(MAGNITUDES, RATES))
HEADER = "name,lon,lat,building,replacement_cost"
ON_THE_FAULT = f"{HEADER}\nhall,121,14.5,house,100\n"
# The period, and each state's median, β and ratio.
TYPES = {
    "house": (0.2, [(0.9, 0.6, 0.2), (2.2, 0.6, 1.0)]),
    "strong": (0.2, [(1.4, 0.55, 0.2), (3.4, 0.55, 1.0)]),
    "frame": (1.0, [(0.35, 0.5, 0.25), (0.95, 0.5, 1.0)]),
}


def write_project(folder, exposure=ON_THE_FAULT, sources=(WHOLE_FAULT,), *, gmm="BSSA14", **keys):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "model.xml").write_text(nrml.source_model(*sources))
    (folder / "assets.csv").write_text(exposure, "utf-8")
    lines = (
        f"{name},SA({period}),state {number},{median},{beta},{ratio}\n"
        for name, (period, states) in TYPES.items()
        for number, (median, beta, ratio) in enumerate(states)
    )
    header = "building,imt,damage_state,median,beta,repair_cost_ratio\n"
    (folder / "types.csv").write_text(header + "".join(lines))
    settings = {
        "sources": {"model": "model.xml", "gmm": gmm},
        "site_classes": {"D": 370},
        "buildings": "types.csv",
        "exposure": "assets.csv",
        "assessment": {"discount_rate": 0.03},
    }
    (folder / "rtgm.yaml").write_text(json.dumps(settings | keys, indent=1))
    return folder / "rtgm.yaml"


def town(count=30):
    """Return assets of two types in two groups, of which the houses could be strengthened."""
    random = np.random.default_rng(1)
    lines = [f"{HEADER},retrofit,retrofit_cost,group"]
    for number in range(count):
        lon, lat = random.uniform((120.95, 14.45), (121.15, 14.65)).round(4)
        kind, after = ("frame", ",") if number % 3 == 0 else ("house", f"strong,{1 + number % 4}")
        group = "North" if lat > 14.55 else "South"
        lines.append(f"a{number},{lon},{lat},{kind},{random.integers(20, 200)},{after},{group}")
    return "\n".join(lines) + "\n"


def simulate(config, *overrides, **loss):
    """Run the sampler alone, which is quicker than the command."""
    settings = [*overrides, *(f"loss.{key}={value}" for key, value in loss.items())]
    return simulate_losses(plan_loss(load_config(config, settings)), 1)


def tables_of(found, *, form=False):
    return loss_tables(found, find_design_earthquakes(found, 1) if form else [])


def on_the_fault(period, magnitudes=MAGNITUDES, vs30=370):
    """Return μ, τ and φ of each magnitude, at no distance."""
    shaking = Shaking(magnitude=magnitudes, rake=np.array(90.0), rjb=np.array(0.0))
    mu, _, tau, phi = (x[0, 0] for x in BSSA14.predict_all([period], [Ground(vs30)], shaking))
    return mu, tau, phi


def mean_ratio(kind, log_motion, scatter=0.0, factor=1.0):
    """With lognormal `scatter` in the motion, and β times `factor`."""
    medians, betas, ratios = np.transpose(TYPES[kind][1])
    return sum(
        step * ndtr((log_motion - np.log(median)) / np.hypot(factor * beta, scatter))
        for median, beta, step in zip(medians, betas, np.diff(ratios, prepend=0), strict=True)
    )


def exact_annual_ratio(kind="house", *, tau=1.0, phi=1.0, beta=1.0, vs30=370, scale=1.0):
    """For an asset on the fault, with factors on the three spreads and on the motion."""
    mu, between, within = on_the_fault(TYPES[kind][0], vs30=vs30)
    return RATES @ mean_ratio(kind, mu + np.log(scale), np.hypot(tau * between, phi * within), beta)


def exact_ratio_at(return_period):
    """Return the mean ratio of a house on the fault, at the motion with that return period."""
    mu, tau, phi = on_the_fault(0.2)
    found = brentq(lambda x: RATES @ ndtr((mu - x) / np.hypot(tau, phi)) - 1 / return_period, -9, 9)
    return mean_ratio("house", found)
