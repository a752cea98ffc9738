"""What the report, the page, sheets and tables all say alike of an edition and its flags."""

import math
from collections.abc import Iterable, Mapping

from rtgm_cli.core.rates import describe_rate
from rtgm_cli.language import CREDIT, ENGLISH, marked, number, phrase, retold, spoken

# What each flag means, by its label. The words follow a colon.
FLAG_MEANINGS = {
    "extrapolated": marked("the value, or much of its risk, lies on the hazard curve's extension"),
    "short_curve": marked(
        "the hazard curve stops early, and without its extension the value would be over 10% lower"
    ),
    "low_hazard": marked("the hazard at a site used is too low to solve for, and counts as 0"),
    "repaired": marked("a hazard curve rose by up to 1% between points, and was levelled"),
    "invalid": marked("a hazard curve that is needed could not be used, so there is no value"),
    "uncapped": marked("no deterministic input was given, and a cap could lower the value"),
    "poor_fit": marked(
        "the closed form is over 25% from the risk integral, or has no answer and takes the "
        "integral's"
    ),
    "edge": marked("the position is at the edge of the data, whose sites do not surround it"),
    "clipped": marked("the hazard map was cut off at its highest level, so the value is too low"),
    "flagged_ground_motion": marked("the design parameters rest on a flagged ground motion"),
}
INTERPOLATED_CAP = marked(
    "This edition does not hold its faults, so between its sites the deterministic cap is "
    "interpolated, and may be too low near a fault."
)
_GOVERNING = {
    "probabilistic": marked("probabilistic"),
    "deterministic": marked("deterministic"),
    "lower_limit": marked("lower limit"),
    "minimum": marked("minimum"),
}
_DEFAULT_TITLES = marked("Risk-targeted ground motions"), marked("Risk to buildings")
_NOT_METADATA = ("title", "summary", "comment", "source", "history", "Conventions")


def flag_name(label: str) -> str:
    return phrase(label.replace("_", " "))


def flag_names(field: str) -> str:
    """Translate a table's field of flags, or a category. Any other field is left as it is."""
    names = [spoken.get().phrases.get(label.replace("_", " "), "") for label in field.split()]
    return ", ".join(names) if all(names) else field


def axis_label(axis: str, label: str) -> str:
    """Translate a map's label on an axis. Names of buildings, states and cases stay as typed."""
    if axis.endswith("_class"):
        return phrase("class {name}", name=label)
    return retold(label) if axis in ("period", "years", "hazard_level") else label


def flag_meaning(label: str) -> str:
    """Return what a flag means, or just its name if that is all there is to say."""
    return phrase(FLAG_MEANINGS[label]) if label in FLAG_MEANINGS else flag_name(label)


def explained_flags(labels: Iterable[str]) -> list[str]:
    """Return a sentence on each of these flags that has a meaning."""
    return [
        phrase("Flag {name}: {meaning}.", name=flag_name(label), meaning=flag_meaning(label))
        for label in sorted(FLAG_MEANINGS.keys() & labels)
    ]


def governing_words(category: str) -> str:
    """Return a category of the layer `governed_by` in words."""
    return phrase(_GOVERNING[category])


def risk_words(rate: float) -> str:
    """Return an annual rate in words that can follow "a risk of": never a bare span of years."""
    if percent := _percent_in_50_years(rate):
        return phrase("{percent}% in 50 years", percent=percent)
    if rate < 1 and math.isclose(1 / rate, round(1 / rate), rel_tol=1e-9):
        return phrase("1 in {years} per year", years=number(1 / rate, 0, grouped=True))
    return phrase("{rate} per year", rate=number(rate, digits=3))


def hazard_words(rate: float) -> str:
    """Return an annual rate of exceedance in words that can follow "the ground motion for"."""
    if percent := _percent_in_50_years(rate):
        return phrase("{percent}% in 50 years", percent=percent)
    return phrase("a return period of {years} years", years=number(1 / rate, digits=4))


def _percent_in_50_years(rate: float) -> str:
    """Return the probability, if that is the roundest way to state the rate."""
    percent, sign, _ = describe_rate(rate).partition("%")
    return number(float(percent)) if sign else ""


def metadata(attributes: Mapping[str, str]) -> dict[str, str]:
    """Return the user's metadata but for the comment, the edition first."""
    names = [key for key in attributes if key not in _NOT_METADATA and not key.startswith("rtgm_")]
    names.sort(key=lambda name: (name != "edition", name != "institution"))
    given = {phrase(capitalised(name.replace("_", " "))): attributes[name] for name in names}
    return given | translation_credit()


def translation_credit() -> dict[str, str]:
    credit = spoken.get().phrases.get(CREDIT)
    return {phrase("Translation"): credit} if credit else {}


def worded(attributes: Mapping[str, str]) -> dict[str, str]:
    """Return the attributes, with those that rtgm wrote itself in the reader's language."""
    ours = {key: phrase(text) for key, text in attributes.items() if text in _DEFAULT_TITLES}
    if spoken.get() is not ENGLISH:  # the history ends in an English word
        ours["history"] = attributes.get("source", "")
    return {**attributes, **ours}


def capitalised(words: str) -> str:
    return words[:1].upper() + words[1:]
