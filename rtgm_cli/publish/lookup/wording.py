"""What the lookup page says of an edition, in words for an engineer who has never run rtgm."""

from typing import Any

from rtgm_cli.core.flags import Flag
from rtgm_cli.core.rates import describe_rate
from rtgm_cli.core.slices import Slice
from rtgm_cli.editions.product import Layer
from rtgm_cli.editions.wording import FLAG_MEANINGS, INTERPOLATED_CAP, capitalised, metadata
from rtgm_cli.maps.values.stored_run import StoredRun

ABOUT_SHAPE = (
    "Each is straight from 0 s to its plateau, and then falls as 1 / T. The long-period transition "
    "is not applied, which errs on the high side."
)
_ABOUT_DIRECTION = " Only MCE_R has the factor for the direction of strongest shaking."
_SHOWN_APART = ("title", "summary", "comment")
_HEADINGS = {
    "uhgm": "Uniform hazard",
    "rtgm": "Risk-targeted",
    "c_r": "C_R",
    "mce_r": "MCE_R",
    "governed_by": "What governs",
    "governing_source": "Source of the cap",
}


def edition_wording(run: StoredRun) -> dict[str, Any]:
    """Return the title, the caveats, the agency's metadata, and what the columns and flags mean."""
    attributes, target = run.edition.product.attributes, run.settings.target
    edition = attributes.get("edition")
    imprint = (attributes.get("institution"), edition and f"Edition: {edition}")
    directed = any(of.rule.directivity != 1 for of in run.slices)
    return {name: attributes.get(name, "") for name in _SHOWN_APART} | {
        "imprint": " · ".join(filter(None, imprint)),
        "facts": [*metadata(attributes).items(), ("Made by", attributes.get("history", "rtgm"))],
        "caveats": [INTERPOLATED_CAP] if run.lacks_faults else [],
        "flagMeanings": {flag.label: capitalised(FLAG_MEANINGS[flag.label]) for flag in Flag},
        "aboutColumns": f"The uniform hazard is for {describe_rate(target.uniform_hazard)}. C_R is "
        "the risk-targeted value divided by it." + (_ABOUT_DIRECTION if directed else ""),
        "aboutPga": "At PGA the value is MCE_G, which is not risk-targeted.",
    }


def describe_layer(layer: Layer) -> dict[str, Any]:
    heading = _HEADINGS.get(layer.name, capitalised(layer.long_name))
    own_words = layer.name == "governed_by"  # other categories are the user's, and stay as typed
    return {
        "heading": f"{heading} (g)" if layer.units == "g" else heading,
        "units": layer.units,
        "categories": [name.replace("_", " ") if own_words else name for name in layer.categories],
        "bits": layer.bits,
    }


def design_symbol(of: Slice) -> str:
    """Return the name of a slice's design value."""
    return "MCE_R" if of.rule.risk_targeted else "MCE_G"
