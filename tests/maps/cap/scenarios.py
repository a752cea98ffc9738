"""Scenarios, and the slices that they are asked for."""

import numpy as np

from rtgm_cli.config.deterministic import Deterministic
from rtgm_cli.core.design_value import DesignRule
from rtgm_cli.core.imt import Imt
from rtgm_cli.core.slices import Slice
from rtgm_cli.ground_motion.known_models import find_model
from rtgm_cli.ground_motion.shaking import Ground
from rtgm_cli.maps.cap.scenario import load_scenario
from tests.earthquakes.fault_files import fault, write_faults
from tests.results import numbers, rows
from tests.support import DATA, RISK


def slice_of(site_class, vs30, imt):
    rule = DesignRule(risk=RISK)
    return Slice(site_class=site_class, vs30=vs30, code_class=None, imt=imt, rule=rule)


ROCK = slice_of("B", 780, Imt(0.2))


def scenario(slices=(ROCK,), **settings):
    return load_scenario(Deterministic(**settings), slices)


def km_to_meridian(lon, lat, meridian, south, north):
    """The distance on the sphere to a piece of a meridian, by spherical trigonometry."""
    east, lat = np.radians(np.subtract(lon, meridian)), np.radians(lat)
    foot = np.clip(np.arctan(np.tan(lat) / np.cos(east)), *np.radians([south, north]))
    haversine = np.sin((lat - foot) / 2) ** 2 + np.cos(lat) * np.cos(foot) * np.sin(east / 2) ** 2
    return 2 * 6371 * np.arcsin(np.sqrt(haversine))


def ba08_at_0p2(magnitude, km):
    """Boore and Atkinson's SA(0.2) plus one sigma: strike-slip, over M6.75, at 760 m/s."""
    r = np.hypot(km, 1.98)
    spreading = (-0.583 + 0.04273 * (magnitude - 4.5)) * np.log(r) - 0.00952 * (r - 1)
    return np.exp(0.59253 + 0.00102 * (magnitude - 6.75) + spreading + 0.596)


# The faults of data/ground_motion/fault_cap.csv
_PLANES = {
    "crust": ([[121.0, 14.3], [121.05, 14.75]], 40, 1, 17, 90, 7.2),
    "bent": ([[121.0, 14.3], [121.1, 14.5], [121.05, 14.75]], 50, 0, 15, 90, 7.2),
    "interface": ([[119.2, 13.5], [119.3, 15.5]], 18, 8, 45, 90, 8.3),
    "slab": ([[120.2, 14.2], [120.25, 14.8]], 60, 60, 100, -90, 7.5),
}
HAZARDLIB_CAPS = rows(DATA / "ground_motion" / "fault_cap.csv")


def write_plane(folder, name):
    trace, *stated = _PLANES[name]
    stated = dict(zip(("dip", "top", "bottom", "rake", "magnitude"), stated, strict=True))
    return write_faults(folder, fault(trace, **stated))


def beside_hazardlib(folder, name, model, find=find_model):
    """Return our cap, and hazardlib's from its own surface and distances, at 16 sites."""
    cap = Deterministic(faults=write_plane(folder, name), gmm=model)
    slices = [slice_of("C", 400, Imt(period)) for period in (0, 1)]
    ground = Ground(400, z1pt0=300, z2pt5=1.5)
    loaded = load_scenario(cap, slices, find=find, class_grounds={"C": ground})
    own = [row for row in HAZARDLIB_CAPS if (row["fault"], row["model"]) == (name, model)]
    motions = loaded.at(numbers(own, "lon"), numbers(own, "lat"), quiet=True)
    return np.array([motions(x) for x in slices]), np.array(
        [numbers(own, str(x.imt)) for x in slices]
    )
