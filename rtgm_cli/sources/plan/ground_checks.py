"""Whether each site class gets its own ground from the models, and not another class's."""

import logging
import math
from collections.abc import Iterable, Iterator, Mapping

from rtgm_cli.codes.asce7_22 import FOOT
from rtgm_cli.config.code.presets import CODES
from rtgm_cli.config.sources import Sources
from rtgm_cli.errors import ConfigError
from rtgm_cli.ground_motion.shaking import NO_DEPTH, Ground
from rtgm_cli.language import marked
from rtgm_cli.notes import Note, keep_warning
from rtgm_cli.sources.model.source_model import SourceModel
from rtgm_cli.sources.plan.choices import DEPTH_KEYS, stated_depths

_log = logging.getLogger(__name__)
_SAME_GROUND = 0.05  # in Vs30
_SHALLOWEST = 3.0  # m, to 1 km/s. Under so thin a cover the ground is rock
_ROCK = 700.0  # m/s
_SPEEDS = {"z1pt0": 1.0, "z2pt5": 2.5}  # km/s
_ZERO_IN_CY14 = " As in OpenQuake 3.25, but unlike its paper, CY14 takes 0 for no basin term."
_LEAST_IN_FEET = 500.0  # below this, a soft class may well be another code's, in m/s


def _unlike_the_job(model: SourceModel, grounds: Mapping[str, Ground]) -> dict[str, Ground]:
    reference = model.job.numbers.get("reference_vs30_value") if model.job else None
    return {
        name: ground
        for name, ground in grounds.items()
        if reference and not math.isclose(ground.vs30, reference, rel_tol=_SAME_GROUND)
    }


def mislabelled_ground(model: SourceModel, grounds: Mapping[str, Ground]) -> Iterator[ConfigError]:
    """A model that takes no Vs30 gives the job's ground, whatever the one class is called."""
    if len(grounds) != 1 or not model.job:
        return  # `check_grounds` refuses several
    for name, ground in _unlike_the_job(model, grounds).items():
        for _, gmm, place in model.branches:
            if "vs30" not in gmm.ground_needs:
                yield ConfigError(
                    f"{place}: {gmm.name} is for one kind of ground, which the job gives as "
                    f"{model.job.numbers['reference_vs30_value']:g} m/s, but site class {name} is "
                    f"{ground.vs30:g} m/s. Set `site_classes` to the job's Vs30. If the model does "
                    "hold for this class, change the job's reference_vs30_value."
                )
                return


def _fits(vs30: float, letter: str) -> bool:
    """Whether some code has the Vs30 in that class. Codes are read only until one does."""
    return any(letter in code.site_classes and code.admits(letter, vs30) for code in CODES.values())


def warn_of_feet(grounds: Mapping[str, Ground]) -> None:
    """ASCE 7 gives its classes in ft/s, and such a figure would pass for rock in m/s."""
    for name, ground in grounds.items():
        letter, vs30 = name.strip().upper(), ground.vs30
        if vs30 >= _LEAST_IN_FEET and not _fits(vs30, letter) and _fits(vs30 * FOOT, letter):
            words = marked(
                "The hazard is for a Vs30 of {used} m/s, which is far stiffer than the class "
                "usually is."
            )
            keep_warning(
                Note("other_ground", words, {"used": vs30}, site_classes=(name,)),
                f"`site_classes`: {name} is taken as {vs30:g} m/s, which is far stiffer than ASCE "
                f"7's class {letter}. If that is in ft/s, write {vs30 * FOOT:.0f}.",
            )


def warn_of_depths(section: Sources, model: SourceModel, grounds: Mapping[str, Ground]) -> None:
    """Say where a depth to hard rock has no effect, or is probably not the class's own."""
    models, job = [branch.model for branch in model.branches], model.job
    for key, job_key in DEPTH_KEYS.items():
        given = getattr(section, key)
        user = next((gmm.name for gmm in models if key in gmm.ground_needs), None)
        if user is None:
            if given is not None:
                _log.warning(f"`sources.{key}` is not used: no ground-motion model here takes it.")
            continue
        unlike = _unlike_the_job(model, grounds)
        others = [name for name in unlike if key not in stated_depths(section, name)]
        if others and job and job_key in job.numbers and not job.has_other_grounds:
            words = marked("The hazard takes the basin depth that was given for other ground.")
            keep_warning(
                Note("basin_depth", words, site_classes=tuple(others)),
                f"{job.path}: {job_key} is for the job's own Vs30, but {user} gets it on "
                f"site class {', '.join(others)} too. Give each class its depth in "
                f"`sources.{key}`, or remove the job's to get the model's own for each Vs30.",
            )


def warn_of_shallow_depths(model: SourceModel, grounds: Iterable[tuple[str, Ground]]) -> None:
    """Warn once of a depth that is probably in km, and once of each 0 that is probably no depth."""
    needs = {key for _, gmm, _ in model.branches for key in gmm.ground_needs}
    warnings = {}
    for name, ground in grounds:
        for key, speed in _SPEEDS.items():
            if key in needs and getattr(ground, key) == 0 and ground.vs30 < 1000 * speed:
                words = marked("A basin depth of 0 is taken as hard rock at the surface.")
                warnings[key] = (
                    Note("basin_depth", words),
                    f"The depth to {speed:g} km/s is 0 on {name}, whose Vs30 is {ground.vs30:g} "
                    f"m/s. That means hard rock at the surface, which can lower long periods "
                    f"greatly. For no basin term, give {NO_DEPTH:g}."
                    + (_ZERO_IN_CY14 if key == "z1pt0" else ""),
                )
        depth = ground.z1pt0
        if "z1pt0" in needs and depth and depth <= _SHALLOWEST and ground.vs30 < _ROCK:
            words = marked("The depth to 1 km/s, {depth} m, is too shallow for the ground.")
            warnings["km"] = (
                Note("basin_depth", words, {"depth": depth}),
                f"The depth to 1 km/s is {depth:g} m on {name}, which is too shallow for a Vs30 "
                f"of {ground.vs30:g} m/s. Give it in m, and not in km.",
            )
    for note, message in warnings.values():
        keep_warning(note, message)
