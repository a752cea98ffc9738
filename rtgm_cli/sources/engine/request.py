"""A plan to the changes that `script.py` makes in the job, for each site class."""

import math
from typing import Any

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.core.imt import Imt
from rtgm_cli.errors import ConfigError
from rtgm_cli.grids.coordinates import east_of
from rtgm_cli.sources.engine.plan import FILE_KEY, JOB_KEYS, EnginePlan, job_vs30
from rtgm_cli.sources.plan.choices import DEPTH_KEYS, stated_depths


def engine_request(plan: EnginePlan) -> dict[str, Any]:
    """Return the job, the keys and files that it loses, and what each run sets."""
    levels = asked_levels(plan)
    keys = {"calculation_mode": "classical", "mean": "true", "cache": "false"}
    keys |= {
        theirs: str(value)
        for ours, theirs in JOB_KEYS.items()
        if (value := getattr(plan.section, ours))
    }
    if stated := plan.entries.get("soil_intensities"):
        soil, rock = next(iter(levels.values())), next(iter(plan.job.levels.values()), None)
        if rock is None or soil.tolist() != stated.numbers():  # the job's may not reach ours
            rock = np.geomspace(soil[0] / 10, soil[-1] * 10, 200)
        keys["soil_intensities"], levels = " ".join(map(str, soil)), dict.fromkeys(levels, rock)
    by_name = {str(imt): values.tolist() for imt, values in levels.items()}
    keys["intensity_measure_types_and_levels"] = repr(by_name)
    if plan.sets_sites:
        positions = zip(east_of(plan.sites.lon, -180), plan.sites.lat, strict=True)
        keys["sites"] = ", ".join(f"{lon:.5f} {lat:.5f}" for lon, lat in positions)
    return {
        "job": str(plan.job.path.absolute()),
        "drop": [*plan.dropped, "mean_hazard_curves", "intensity_measure_types", "exports"],
        "files": [key for key in plan.dropped if FILE_KEY.fullmatch(key)],
        "imts": list(by_name),
        "runs": [_run(plan, name, keys) for name in plan.grounds or [""]],
    }


def asked_levels(plan: EnginePlan) -> dict[Imt, Floats]:
    """The engine wants as many levels for every IMT, and the very same ones if it amplifies."""
    if any(key.startswith("amplification") for key in plan.entries):
        return dict.fromkeys(plan.levels, np.unique(np.concatenate([*plan.levels.values()])))
    most = max(map(len, plan.levels.values()))
    return {
        imt: np.append(levels, levels[-1] + np.arange(1, most - len(levels) + 1))
        for imt, levels in plan.levels.items()
    }


def new_grounds(plan: EnginePlan) -> list[str]:
    """Return the site classes whose Vs30 is not, within 5%, one that the job itself has."""
    stated = plan.entries.get("override_vs30")
    of_job = stated.numbers() if stated else [job_vs30(plan.job, plan.entries) or math.nan]
    grounds = plan.grounds.items()
    return [name for name, ground in grounds if not np.isclose(ground.vs30, of_job, 0.05).any()]


def _run(plan: EnginePlan, site_class: str, keys: dict[str, str]) -> dict[str, Any]:
    """Return the job's keys for one site class, and the same as columns for its site model."""
    columns = stated_depths(plan.section, site_class)
    keys = keys | {DEPTH_KEYS[key]: str(depth) for key, depth in columns.items()}
    if "override_vs30" in plan.entries and columns:
        raise ConfigError(
            f"{plan.entries['override_vs30'].place}: with override_vs30, OpenQuake derives the "
            f"depths from the Vs30. Remove that key, or `sources.{min(columns)}`."
        )
    if (measured := plan.section.vs30_measured) is not None:
        keys["reference_vs30_type"] = "measured" if measured else "inferred"
        columns["vs30measured"] = int(measured)
    if ground := plan.grounds.get(site_class):
        columns["vs30"] = ground.vs30
        overriding = {"override_vs30"} & plan.entries.keys()
        keys |= dict.fromkeys(["reference_vs30_value", *overriding], str(ground.vs30))
    return {"keys": keys, "columns": columns}
