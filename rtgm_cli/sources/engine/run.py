"""Ask the engine for each site class's curves, check what it did, and write hazard.nc."""

import json
import logging
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.core.imt import Imt
from rtgm_cli.editions.formats.scenario_file import MAXIMUM_DIRECTION
from rtgm_cli.editions.records.notes import OWN_GROUND, notes_entry
from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.files.disk.writing import scratch_folder
from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.ground_motion.components import Component, check_component
from rtgm_cli.ground_motion.openquake.process import WHICH_PYTHON, find_interpreter
from rtgm_cli.ground_motion.openquake.script import MISDECLARED
from rtgm_cli.language import marked
from rtgm_cli.notes import Note, keep_warning
from rtgm_cli.parallel import RunOptions, stage
from rtgm_cli.sources.curve_file import create_hazard_file
from rtgm_cli.sources.engine.plan import EnginePlan
from rtgm_cli.sources.engine.process import running_engine
from rtgm_cli.sources.engine.request import asked_levels, engine_request, new_grounds
from rtgm_cli.sources.model.job_file import SITE_MODEL_KEYS
from rtgm_cli.sources.plan.choices import stated_depths
from rtgm_cli.sources.plan.site_grounds import REPLACED_GROUND
from rtgm_cli.sources.plan.site_list import SiteList, report_unshaken

_log = logging.getLogger(__name__)
_NEAREST_TO_ONE = 1 - 2.0**-24  # in single precision
_LEAST_CEILING = 0.1  # per year. Motions more frequent than this add nothing to the collapse risk
_SAME_SITE = 3e-7  # radians, or 2 m: the engine rounds positions to five decimals
_MOST_WARNINGS = 10


def write_engine_curves(
    plan: EnginePlan, options: RunOptions, path: Path, about: Mapping[str, str]
) -> dict[str, Any]:
    """Write the curves, and return entries for the manifest."""
    with scratch_folder() as folder:
        facts = _ask(plan, options, folder)
        if all(component.is_maximum_direction for component in _components(facts).values()):
            about = {**about, "component": MAXIMUM_DIRECTION}
        first = dict(np.load(folder / "curves-0.npz"))
        sites, rows = _sites(plan, first)
        _keep_notes(plan, first)
        shaken = np.zeros(len(rows), bool)
        with create_hazard_file(path, replace(plan, sites=sites), about) as writer:
            for number, ground in enumerate(plan.grounds.values() or [None]):
                answer = dict(np.load(folder / f"curves-{number}.npz"))
                if ground and not np.allclose(answer.get("vs30", ground.vs30), ground.vs30):
                    raise DataError(f"OpenQuake did not give every site a Vs30 of {ground.vs30:g}.")
                for imt, rates in _rates(plan, answer):
                    writer.write(imt, number, slice(None), rates[rows])
                    shaken |= rates[rows].any(axis=1)
            writer.write_notes(plan.notes)
    report_unshaken(sites, shaken)
    return {
        "engine": f"OpenQuake {facts['version']}",
        "sites_without_hazard": int((~shaken).sum()),
        "notes": notes_entry(plan.notes),
    }


def _ask(plan: EnginePlan, options: RunOptions, folder: Path) -> dict[str, Any]:
    """Run the engine, and return what it says of the job, which is checked before the long work."""
    if plan.config.openquake is None:
        raise ConfigError(f"`sources.engine: openquake` has to compute the hazard. {WHICH_PYTHON}")
    if options.scheduler:
        _log.warning("--scheduler is not used for the hazard: OpenQuake runs on this machine.")
    python, request = find_interpreter(plan.config.openquake), engine_request(plan)
    (folder / "request.json").write_text(json.dumps(request), encoding="utf-8")
    facts: dict[str, Any] = {}
    warnings: set[str] = set()
    started = shown = 0
    with (
        stage("OpenQuake", 100 * len(request["runs"])) as advance,
        running_engine(python, folder, options.workers) as reports,
    ):
        for report in reports:
            if "version" in report:
                facts, started = facts or _checked(plan, report, folder), started + 1
            elif "percent" in report:
                while shown < 100 * (started - 1) + report["percent"]:
                    advance()
                    shown += 1
            elif report["warning"] not in warnings and len(warnings) < _MOST_WARNINGS:
                warnings.add(report["warning"])
                words = marked("OpenQuake gave warnings as it computed the hazard.")
                keep_warning(Note("engine_warning", words), "OpenQuake says: %s", report["warning"])
    if not (folder / f"curves-{len(request['runs']) - 1}.npz").is_file():
        raise ConfigError(f"{python} ended without an answer. {WHICH_PYTHON}")
    return facts


def _checked(plan: EnginePlan, facts: dict[str, Any], folder: Path) -> dict[str, Any]:
    components = _components(facts)
    for name, component in components.items():
        check_component(name, component)
    if len({component.is_maximum_direction for component in components.values()}) > 1:
        raise ConfigError(
            f"{plan.job.path} mixes models of the maximum direction with models of an average, so "
            "no `directivity` suits its curves. Use models of one kind."
        )
    if facts["fixed_ground"] and (classes := new_grounds(plan)):
        raise ConfigError(
            f"{facts['fixed_ground'][0].splitlines()[0]} does not take its ground from Vs30 alone, "
            f"so it cannot give site class {classes[0]}. To map the job's own ground, remove "
            "`site_classes` and `code`."
        )
    known = {path.resolve() for path in plan.files}
    for path in (Path(name).resolve() for name in facts["files"]):
        if path not in known and not path.is_relative_to(folder.resolve()):
            _log.warning(f"rtgm will not notice a change to {path}. After one, run `rtgm hazard`.")
    return facts


def _components(facts: Mapping[str, Any]) -> dict[str, Component]:
    return {name: Component[MISDECLARED.get(name, kind)] for name, kind in facts["components"]}


def _sites(plan: EnginePlan, answer: Mapping[str, Any]) -> tuple[SiteList, Any]:
    """Return the sites to store, and the row of each in the answer: the engine sorts them."""
    lon, lat = answer["lon"], answer["lat"]
    if not plan.sets_sites:
        is_named = "custom_site_id" in answer and "override_vs30" not in plan.entries
        names = [name.decode() for name in answer["custom_site_id"]] if is_named else None
        return SiteList(lon, lat, names), np.arange(len(lon))
    from scipy.spatial import KDTree

    ours = plan.sites
    apart, rows = KDTree(unit_vectors(lon, lat)).query(unit_vectors(ours.lon, ours.lat))
    for site in np.flatnonzero(apart > _SAME_SITE):
        raise DataError(f"OpenQuake left out the site at {ours.lon[site]:g}, {ours.lat[site]:g}.")
    return ours, rows


def _rates(plan: EnginePlan, answer: Mapping[str, Any]) -> Iterator[tuple[Imt, Floats]]:
    """Yield each IMT's (sites, levels) annual rates, −ln(1 − P)/T, for P in T years.

    Where P has rounded to 1, the rate is the highest that single precision can tell.
    """
    years, chances = float(answer["years"]), answer["probabilities"]
    if (chances >= 1).any() and -math.log1p(-_NEAREST_TO_ONE) / years < _LEAST_CEILING:
        raise DataError(
            f"{plan.job.path}: in {years:g} years some motions are certain, so their annual rates "
            "are lost. Shorten investigation_time."
        )
    for number, (imt, asked) in enumerate(asked_levels(plan).items()):
        kept = chances[:, number, np.searchsorted(asked, plan.levels[imt])].astype(float)
        yield imt, -np.log1p(-np.minimum(kept, _NEAREST_TO_ONE)) / years


def _keep_notes(plan: EnginePlan, answer: Mapping[str, Any]) -> None:
    if (samples := plan.entries.get("number_of_logic_tree_samples")) and samples.text != "0":
        words = marked("The mean hazard is that of {count} samples of the logic trees.")
        keep_warning(Note("hazard_sampled", words, {"count": samples.text}))
    if not plan.grounds:
        keep_warning(OWN_GROUND)
    elif SITE_MODEL_KEYS & plan.entries.keys():
        keep_warning(REPLACED_GROUND)
    for key in ("z1pt0", "z2pt5") if "override_vs30" not in plan.entries else ():
        classes = tuple(
            name for name in new_grounds(plan) if key not in stated_depths(plan.section, name)
        )
        if classes and np.any(answer.get(key, -1) >= 0):
            words = marked("The basin depth {depth} is one that was given for another Vs30.")
            note = Note("basin_depth", words, {"depth": key}, site_classes=classes)
            keep_warning(note, f"{note.text} `sources.{key}` gives each class its own.")
