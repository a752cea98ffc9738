"""Running `rtgm risk` on small inputs, and reading what it wrote."""

import json

import numpy as np

from tests import results
from tests.projects import write_hazard
from tests.support import LEVELS, UNIFORM_HAZARD, rtgm

LATTICE = {(121.0, 14.5): 0.4, (121.1, 14.5): 0.6, (121.0, 14.6): 0.8, (121.1, 14.6): 1.0}
CSV = {"formats": ["csv"]}


def closed_form(uhgm, median, beta, slope=3.0):
    return UNIFORM_HAZARD * (median / uhgm) ** -slope * np.exp((slope * beta) ** 2 / 2)


def hazard(folder, imt="SA1P0", sites=None, levels=LEVELS):
    """`sites` maps positions to their uhgm."""
    sites = sites or {(121.0, 14.5): 0.8}
    return write_hazard(folder, [(*at, uhgm) for at, uhgm in sites.items()], imt, levels)


def building(name="frame", imt="SA(1.0)", **states):
    """Each state is (median, beta) or (median, beta, repair cost ratio)."""
    keys = ("median", "beta", "repair_cost_ratio")
    described = {state: dict(zip(keys, x, strict=False)) for state, x in states.items()}
    return {"name": name, "imt": imt, "damage_states": described}


def run(folder, *options, exit_code=0, **config):
    """Run on the curves in `folder`/hazard. The results are in `folder`/out/risk."""
    path = folder / "risk.yaml"
    path.write_text(json.dumps({"hazard": {"path": "hazard"}, **config}, indent=1))
    return rtgm("risk", "--config", path, *options, exit_code=exit_code)


def rows(folder, name="risk.csv"):
    return results.rows(folder / "out" / "risk" / name)


def column(folder, key, name="risk.csv"):
    return results.numbers(rows(folder, name), key)
