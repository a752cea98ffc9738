"""From a model's text to a model that OpenQuake has described, and that has passed its trials."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.files.disk.checksums import checksum
from rtgm_cli.ground_motion.components import Component, check_component
from rtgm_cli.ground_motion.mixture import Mixture
from rtgm_cli.ground_motion.model import GroundMotionModel, Member
from rtgm_cli.ground_motion.model_text import ModelText
from rtgm_cli.ground_motion.openquake import trials
from rtgm_cli.ground_motion.openquake.cache import CachedAnswer
from rtgm_cli.ground_motion.openquake.linked_model import (
    SUPPLIED_INPUTS,
    LinkedModel,
    exchange_with,
)
from rtgm_cli.ground_motion.openquake.process import WHICH_PYTHON, find_interpreter
from rtgm_cli.ground_motion.openquake.script import pack_message
from rtgm_cli.language import marked
from rtgm_cli.notes import Note, keep_warning

TOLERANCE = 0.01  # of a chance of exceedance
_WEIGHTS_TOLERANCE = 1e-3
_KNOWN_MIXTURE = re.compile(r'NSHMPMean\b|"sgn": 0\b|"mixture_model"')


class NotLinkedError(Exception):
    """There is no interpreter to ask, and the cache does not have the model."""


def link_model(
    named: ModelText, *, folder: Path, python: Path | None, cache: Path | None
) -> GroundMotionModel:
    """Ask the interpreter about the model, and try it. With none, take what the last one said."""
    files = named.files(folder)
    subject = " ".join([named.canonical, *map(checksum, files)])
    request = {"name": named.name, "text": named.toml, "folder": str(folder.absolute())}
    cache = cache and cache.absolute()
    cached = CachedAnswer.to(subject, {}, cache)
    python = python and find_interpreter(python)
    answer = exchange_with(python, request, {})[1] if python else cached.read()
    if answer is None:
        raise NotLinkedError
    declared, _ = answer
    _check_declared(named.canonical, declared)
    whole = LinkedModel.described(
        declared,
        name=named.canonical,
        files=files,
        request=request,
        fingerprint=f"{subject} of OpenQuake {declared['version']}",
        python=python,
        cache=None,
    )
    if python:
        declared = _after_trials(whole)
        cached.write(pack_message(declared, {}))
    model = _assemble(replace(whole, declared=declared, cache=cache))
    for note in declared["notes"]:
        words = marked("OpenQuake says: {remark}")
        keep_warning(Note("model_status", words, {"remark": note}))
    _check_was_tried(named.canonical, declared)
    return model


def _check_declared(name: str, declared: Mapping[str, Any]) -> None:
    if "error" in declared:
        raise ConfigError(
            f"{name} is not built in, and OpenQuake cannot make it: {declared['error']}. Check its "
            "name, whose case matters, and its parameters. `oq info gsims` lists the models."
        )
    if declared.get("ignores_parameters"):
        raise ConfigError(
            f"{name}: that name stands for a model whose parameters are already set, so OpenQuake "
            "would ignore these. Remove them, or name the model's own class."
        )
    members = declared.get("members", [])
    for member in members:
        check_component(member["name"] or name, Component[member["component"]])
    if lacking := sorted(set(declared["inputs"]) - SUPPLIED_INPUTS):
        raise ConfigError(
            f"{name} needs {', '.join(f'`{key}`' for key in lacking)}, which rtgm does not "
            "have. Use another model, or run OpenQuake itself and map its curves."
        )
    if any("Total" not in part["deviations"] for part in members or [declared]):
        raise ConfigError(f"{name} has no total standard deviation. Use another model.")
    weights = [member["weight"] for member in members] or [1]
    if min(weights) < 0 or not math.isclose(sum(weights), 1, abs_tol=_WEIGHTS_TOLERANCE):
        raise ConfigError(
            f"{name}: its weights are {', '.join(f'{weight:g}' for weight in weights)}. Make them "
            "shares that add up to 1."
        )
    if len({Component[member["component"]].is_maximum_direction for member in members}) > 1:
        raise ConfigError(
            f"{name} mixes maximum-direction models with others. Use models of one kind."
        )


def _assemble(whole: LinkedModel) -> GroundMotionModel:
    """Return the model as one lognormal, or as a mixture of them."""
    described = whole.declared.get("members")
    if not described:  # the cache is from before models were tried
        return whole
    total = sum(member["weight"] for member in described)
    members = [
        Member(member["weight"] / total, whole.member(number))
        for number, member in enumerate(described)
        if member["weight"]
    ]
    if len(members) == 1:
        return members[0].model
    components = {model.component for _, model in members}
    is_alike = len(components) == 1 or members[0].model.component.is_maximum_direction
    return Mixture(
        name=whole.name,
        needs=whole.needs,
        ground_needs=whole.ground_needs,
        component=members[0].model.component if is_alike else Component.HORIZONTAL,
        files=whole.files,
        fingerprint=whole.fingerprint,
        mixed=tuple(members),
        averages_scenarios=whole.declared["averages_scenarios"],
    )


def _after_trials(whole: LinkedModel) -> dict[str, Any]:
    """Return what was declared, with what the trials show. Refuse a model that fails them."""
    working = trials.working_trials(_assemble(whole))
    members = []
    for number, member in enumerate(whole.declared["members"]):
        model = whole.member(number)
        keys = sorted(model.ground_needs & {"z1pt0", "z2pt5"})
        own_depths = [key for key in keys if trials.has_own_depth(model, key, working[0])]
        members.append(member | {"own_depths": own_depths})
    shared = set.intersection(*({"z1pt0", "z2pt5"} - _without_depth(part) for part in members))
    declared = {**whole.declared, "members": members}
    # The calculator gives all the members one ground, so here a depth is their own or nobody's.
    alike = [member | {"own_depths": sorted(shared)} for member in members]
    whole = replace(whole, declared=declared | {"members": alike, "own_depths": sorted(shared)})
    try:
        theirs = [whole.chances(*trial, trials.LEVELS, trials.TRUNCATION) for trial in working]
    except DataError as error:
        return declared | {"untried": str(error)}
    worst = max(map(partial(trials.worst_difference, _assemble(whole)), working, theirs))
    if worst > TOLERANCE:
        raise ConfigError(
            f"{whole.name} is neither lognormal nor a mixture that rtgm knows: its chances of "
            f"exceedance would be up to {worst:.1%} from OpenQuake's own. Use another model, or "
            "run OpenQuake itself and map its curves."
        )
    return declared


def _without_depth(member: Mapping[str, Any]) -> set[str]:
    """Return the depths that a member needs, and has none of its own for."""
    return set(member["inputs"]) - set(member["own_depths"])


def _check_was_tried(name: str, declared: Mapping[str, Any]) -> None:
    if "untried" in declared:
        words = marked("{model} could not be checked against OpenQuake's own results.")
        keep_warning(
            Note("model_unchecked", words, {"model": name}),
            f"{name} could not be checked against OpenQuake's own chances of exceedance: "
            f"{declared['untried']}",
        )
    elif "members" not in declared:
        stale = f"The answers kept for {name} are from an earlier rtgm"
        if _KNOWN_MIXTURE.search(name):
            raise ConfigError(f"{stale}, which took this mixture for one lognormal. {WHICH_PYTHON}")
        words = marked("{model} was not checked, and takes California's basin depths.")
        keep_warning(
            Note("model_unchecked", words, {"model": name}),
            f"{stale}, which did not check its component or its chances of exceedance, and gave it "
            "California's basin depths. Run once with --openquake to put that right.",
        )
