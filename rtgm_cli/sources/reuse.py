"""The curves of a config that has `sources` and no `hazard`: made if need be, else used again.

    config = with_curves(config, options, rehearse=make_plan)

gives a config whose `hazard` is hazard/hazard.nc in the output folder, so that no later step knows
the difference. Curves are used again only if their fingerprint is the plan's and their bytes are
those that their manifest vouches for. If only the cap's target has moved too far, the curves are
copied and disaggregated again.
"""

import json
import logging
import shutil
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from operator import itemgetter
from pathlib import Path
from typing import Any

from rtgm_cli.config.fields import UserPath
from rtgm_cli.config.hazard import HazardInput
from rtgm_cli.config.loader import Config
from rtgm_cli.core.imt import Imt
from rtgm_cli.earthquakes.traces import fault_traces
from rtgm_cli.editions.folder.publication import publishing
from rtgm_cli.editions.records.manifest import MANIFEST, new_record, read_manifest
from rtgm_cli.errors import DataError, RtgmError
from rtgm_cli.files.disk.checksums import Stamp, checksum, stamp
from rtgm_cli.files.disk.writing import scratch_folder
from rtgm_cli.language import marked
from rtgm_cli.notes import Note, gathering_notes, keep_warning
from rtgm_cli.parallel import RunOptions
from rtgm_cli.sources.curve_file import create_hazard_file, has_scenarios_for
from rtgm_cli.sources.engine.plan import EnginePlan
from rtgm_cli.sources.plan.choices import choose_levels
from rtgm_cli.sources.plan.model_warnings import warn_of_weights
from rtgm_cli.sources.plan.plan import HAZARD_FOLDER, HazardPlan, plan_hazard
from rtgm_cli.sources.run import CURVES, cap_targets, run_hazard

_log = logging.getLogger(__name__)
_BASIS_WORDS = {
    "program": "the version of rtgm",
    "code": "rtgm's code",
    "source_files": "the source model",
    "companions": "the ruptures in HDF5",
    "rates": "the sources' rates",
    "skip": "`sources.skip`",
    "models": "the ground-motion models",
    "integration": "the spacings or limits",
    "site_model": "the site model",
    "levels": "the periods or levels",
    "disaggregation": "the cap by disaggregation",
}
# A run may take fewer slices, but none of these may differ.
_OF_THE_MODEL = ("source_files", "companions", "rates", "skip", "models", "integration")


def computes_hazard(config: Config) -> bool:
    return not config.settings.hazard


def with_curves(
    config: Config,
    options: RunOptions,
    *,
    rehearse: Callable[[Config], object],
    further: Collection[Imt] = (),
    further_folder: str = "further",
    guard: AbstractContextManager[object] | None = None,
) -> Config:
    """Return a config that has `hazard`, computing the curves first if they are not up to date.

    For `further` and its folder, see `with_further_imts`. Before any long work, `rehearse` is
    called with a stand-in for the result, to raise what it can. That work is done inside `guard`.
    """
    if not computes_hazard(config):
        notes: list[Note] = []
        with gathering_notes(notes):
            _warn_if_left_behind(config)
        return replace(config, notes=tuple(notes))
    plans = with_further_imts(plan_hazard(config), further, further_folder)
    if stale := [plan for plan in plans if why_stale(plan)]:
        with standing_in(config, plans) as stand_in:
            rehearse(stand_in)
        with guard or nullcontext():
            for plan in stale:
                make_curves(plan, options)
    return reading_curves(config, plans)


def _warn_if_left_behind(config: Config) -> None:
    """Curves that `hazard` names are never made again, even if they are the config's own."""
    named = {hazard.path.path.resolve() for hazard in config.settings.hazard or ()}
    path = config.usual_output / HAZARD_FOLDER / CURVES
    if not config.settings.sources or path.resolve() not in named:
        return
    try:
        earlier = read_manifest(path.with_name(MANIFEST))["basis"]
        plan = plan_hazard(config)
    except (OSError, KeyError, RtgmError):
        return  # the run needs neither, so it goes on
    if changes := _changes(plan, earlier, _OF_THE_MODEL):
        words = marked("The source model has changed since the hazard curves were computed.")
        keep_warning(
            Note("stale_hazard", words),
            f"{changes.capitalize()} changed since {path} was made, but `hazard` names that file, "
            "so it is used as it is. Remove `hazard`, or run `rtgm hazard`.",
        )


def with_further_imts(plan: HazardPlan, further: Collection[Imt], folder: str) -> list[HazardPlan]:
    """Return plans that between them have the IMTs of `plan`, and the `further` ones.

    What `plan` lacks goes to hazard/ in `folder` of the output folder, so that jobs which need
    different periods do not undo each other's work.
    """
    config, section = plan.config, plan.config.settings.sources
    if not (section and (lacking := sorted(set(further) - set(plan.levels)))):
        return [plan]
    with gathering_notes(plan.notes):
        for branch in plan.model.branches:
            branch.model.check_periods(imt.period for imt in lacking)
        warn_of_weights(plan.model, lacking)
    wider = config.settings.model_copy(update={"imts": (*plan.levels, *lacking)})
    levels = choose_levels(wider, section, plan.model.job)
    apart = moved_to(plan, plan.folder.parent / folder)
    if wider.deterministic.scenario:  # the cap by disaggregation reads one file
        return [replace(apart, levels=levels)]
    return [plan, replace(apart, levels={imt: levels[imt] for imt in lacking})]


def moved_to(plan: HazardPlan, output: Path) -> HazardPlan:
    """Return the plan, for hazard/ in another folder."""
    settings = plan.config.settings
    elsewhere = settings.output.model_copy(update={"directory": UserPath(Path(), str(output))})
    return replace(plan, config=plan.config.changed(output=elsewhere))


def why_stale(plan: HazardPlan, folder: Path | None = None) -> str | None:
    """Say why the file in `folder`, or else the plan's, cannot be used; None if it can."""
    path = (folder or plan.folder) / CURVES
    if (reason := _why_curves_stale(plan, path)) or not plan.cap_sources:
        return reason
    is_same = read_manifest(path.with_name(MANIFEST)).get("cap_targets") == cap_targets(plan)
    if is_same or has_scenarios_for(plan, path):
        return None
    return f"the target has left the levels at which {path} was disaggregated"


def _why_curves_stale(plan: HazardPlan, path: Path) -> str | None:
    if not path.is_file():
        return f"there is no {path} yet"
    try:
        manifest = read_manifest(path.with_name(MANIFEST))
    except (OSError, DataError):
        return f"no manifest vouches for {path}"
    if manifest.get("fingerprint") != plan.fingerprint:
        changes = _changes(plan, manifest.get("basis"), plan.basis) or "the inputs"
        return f"{changes} changed since {path} was made"
    if isinstance(plan, EnginePlan) and plan.engine not in (None, manifest.get("engine")):
        return f"{path} was made by {manifest.get('engine')}, and not by {plan.engine}"
    if (CURVES, checksum(path)) not in map(itemgetter("path", "sha256"), manifest["outputs"]):
        return f"{path} does not match its manifest"
    return None


def _changes(plan: HazardPlan, earlier: Any, among: Collection[str]) -> str:
    now = json.loads(json.dumps(plan.basis))  # with lists for tuples, as in a manifest
    stored = earlier if isinstance(earlier, dict) else {}
    keys = [key for key in among if key in stored and stored[key] != now.get(key)]
    keys = [key for key in keys if key != "rates"] or keys  # they follow from most other changes
    words = (_BASIS_WORDS.get(key, f"the {key.replace('_', ' ')}") for key in keys)
    return " and ".join(words)


def make_curves(plan: HazardPlan, options: RunOptions) -> None:
    """Compute the curves, or copy them if `--output` moves a run whose own folder has them."""
    usual = plan.config.usual_output / HAZARD_FOLDER
    if usual == plan.folder or why_stale(plan, usual):
        _log.info("Computing the hazard: %s.", why_stale(plan))
        paths = (folder / CURVES for folder in (plan.folder, usual))
        sound = (path for path in paths if not _why_curves_stale(plan, path))
        run_hazard(plan, options, earlier=next(sound, None))
        return
    _log.info("Copying the hazard from %s.", usual)
    inputs = plan.inputs | {usual / name: stamp(usual / name) for name in (CURVES, MANIFEST)}
    with publishing(plan.folder, "hazard", inputs) as publication:
        shutil.copyfile(usual / CURVES, publication.staged / CURVES)
        _require_current(plan, usual)
        record = read_manifest(usual / MANIFEST)
        for key in ("outputs", "created"):
            record.pop(key, None)
        publication.publish(record | new_record("hazard", **plan.provenance()))


def reading_curves(config: Config, plans: Sequence[HazardPlan]) -> Config:
    """Return the config with the plans' curves as its `hazard`, and their inputs among its own."""
    stamps: dict[Path, Stamp] = {}
    for plan in plans:  # stamped first, so that a change after the check stops the publishing
        stamps[plan.folder / CURVES] = stamp(plan.folder / CURVES)
        _require_current(plan, plan.folder)
    config = _with_files(config, plans, list(stamps))
    return replace(config, stamps=config.stamps | stamps)


def _require_current(plan: HazardPlan, folder: Path) -> None:
    if why_stale(plan, folder):
        raise DataError(f"another run has just replaced {folder / CURVES}. Run again.")


@contextmanager
def standing_in(config: Config, plans: Sequence[HazardPlan]) -> Iterator[Config]:
    """Yield the config with files that have the curves' headers alone: enough to plan a run."""
    with scratch_folder() as scratch:
        paths = [scratch / f"hazard-{number}.nc" for number in range(len(plans))]
        for plan, path in zip(plans, paths, strict=True):
            first = replace(plan.sites, lon=plan.sites.lon[:1], lat=plan.sites.lat[:1], names=None)
            with create_hazard_file(path, replace(plan, sites=first), {}):
                pass
        yield _with_files(config, plans, paths)


def _with_files(config: Config, plans: Sequence[HazardPlan], paths: Sequence[Path]) -> Config:
    hazard = tuple(HazardInput(path=UserPath(path.parent, path.name)) for path in paths)
    return replace(
        config.changed(hazard=hazard),
        stamps=config.stamps | plans[0].inputs,
        computed={path: plan.fingerprint for path, plan in zip(paths, plans, strict=True)},
        grounds=plans[0].grounds,
        traces=fault_traces(plans[0].model.sources),
        leftovers=plans[0].leftovers,
        notes=tuple(plans[0].notes),
    )
