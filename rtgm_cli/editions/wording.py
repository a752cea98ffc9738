"""What the sheets, `rtgm site` and the lookup page all say alike of an edition and its flags."""

from collections.abc import Mapping

from rtgm_cli.codes.parameters import DesignFlag
from rtgm_cli.core.flags import Flag

# By a flag's label. Each follows a colon, or is capitalised to stand as a sentence.
FLAG_MEANINGS = {
    flag.label: meaning
    for flag, meaning in (
        (Flag.EXTRAPOLATED, "the value, or much of its risk, lies on the hazard curve's extension"),
        (Flag.SHORT_CURVE, "over 10% of the risk comes from beyond the hazard curve's last level"),
        (Flag.LOW_HAZARD, "the hazard at a site used is too low to solve for, and counts as 0"),
        (Flag.REPAIRED, "a hazard curve rose by up to 1% between points, and was levelled"),
        (Flag.INVALID, "a hazard curve that is needed could not be used, so there is no value"),
        (Flag.UNCAPPED, "no deterministic input was given, and a cap could lower the value"),
        (
            Flag.POOR_FIT,
            "the closed form is over 25% from the risk integral, or has no answer and takes the "
            "integral's",
        ),
        (Flag.EDGE, "the position is at the edge of the hazard data, which do not surround it"),
        (DesignFlag.FLAGGED_GROUND_MOTION, "the design parameters rest on a flagged ground motion"),
    )
}
INTERPOLATED_CAP = (
    "This edition does not hold its faults, so between its sites the deterministic cap is "
    "interpolated, and may be too low near a fault."
)
_NOT_METADATA = ("title", "summary", "comment", "source", "history", "Conventions")


def metadata(attributes: Mapping[str, str]) -> dict[str, str]:
    """Return the user's metadata but for the comment, the edition first."""
    names = [key for key in attributes if key not in _NOT_METADATA and not key.startswith("rtgm_")]
    names.sort(key=lambda name: (name != "edition", name != "institution"))
    return {capitalised(name.replace("_", " ")): attributes[name] for name in names}


def capitalised(words: str) -> str:
    return words[:1].upper() + words[1:]
