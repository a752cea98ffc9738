"""From the text that names a ground-motion model to the model."""

import re
from collections.abc import Sequence
from pathlib import Path

from rtgm_cli.errors import ConfigError, first_few
from rtgm_cli.ground_motion.built_in import (
    ab03,
    ask14,
    ba08,
    bchydro,
    bssa14,
    cb14,
    cy08,
    cy14,
    youngs97,
    zhao06,
)
from rtgm_cli.ground_motion.model import GroundMotionModel
from rtgm_cli.ground_motion.model_text import ModelText, parse_model_text
from rtgm_cli.ground_motion.openquake.linking import NotLinkedError, link_model
from rtgm_cli.ground_motion.table_file import read_table_model

# A name of OpenQuake's belongs here only if our model gives that class's numbers at our rows.
BY_OPENQUAKE_NAME = {
    "BooreAtkinson2008": ba08.BA08,
    "BooreEtAl2014": bssa14.BSSA14,
    "BooreEtAl2014HighQ": bssa14.BSSA14_HIGH_Q,
    "BooreEtAl2014LowQ": bssa14.BSSA14_LOW_Q,
    "BooreEtAl2014CaliforniaBasin": bssa14.BSSA14_BASIN,
    "BooreEtAl2014HighQCaliforniaBasin": bssa14.BSSA14_HIGH_Q_BASIN,
    "BooreEtAl2014LowQCaliforniaBasin": bssa14.BSSA14_LOW_Q_BASIN,
    "AbrahamsonEtAl2014": ask14.ASK14,
    "AbrahamsonEtAl2014RegCHN": ask14.ASK14_CHINA,
    "AbrahamsonEtAl2014RegTWN": ask14.ASK14_TAIWAN,
    "CampbellBozorgnia2014": cb14.CB14,
    "CampbellBozorgnia2014HighQ": cb14.CB14_HIGH_Q,
    "CampbellBozorgnia2014LowQ": cb14.CB14_LOW_Q,
    "ChiouYoungs2008": cy08.CY08,
    "ChiouYoungs2014": cy14.CY14,
    "ZhaoEtAl2006Asc": zhao06.ZHAO06_CRUST,
    "AbrahamsonEtAl2015SInter": bchydro.BCHYDRO_INTERFACE,
    "AbrahamsonEtAl2015SSlab": bchydro.BCHYDRO_SLAB,
    "ZhaoEtAl2006SInter": zhao06.ZHAO06_INTERFACE,
    "ZhaoEtAl2006SSlab": zhao06.ZHAO06_SLAB,
    "AtkinsonBoore2003SInter": ab03.AB03_INTERFACE_AS_OPENQUAKE,
    "AtkinsonBoore2003SSlab": ab03.AB03_SLAB,
    "YoungsEtAl1997SInter": youngs97.INTERFACE_AS_OPENQUAKE,
    "YoungsEtAl1997SSlab": youngs97.SLAB_AS_OPENQUAKE,
}
# A class of OpenQuake's whose only argument is this `region`. Any other argument needs OpenQuake.
BY_NAME_AND_REGION = {
    ("AbrahamsonEtAl2014", "CHN"): ask14.ASK14_CHINA,
    ("AbrahamsonEtAl2014", "TWN"): ask14.ASK14_TAIWAN,
    ("BooreEtAl2014", "nobasin"): bssa14.BSSA14,
    ("BooreEtAl2014", "CAL"): bssa14.BSSA14_BASIN,
    ("BooreEtAl2014HighQ", "CAL"): bssa14.BSSA14_HIGH_Q_BASIN,
    ("BooreEtAl2014LowQ", "CAL"): bssa14.BSSA14_LOW_Q_BASIN,
    ("ChiouYoungs2014", "CAL"): cy14.CY14,
}
_IN_ORDER = (
    ba08.BA08,
    bssa14.BSSA14,
    ab03.AB03_INTERFACE,
    youngs97.YOUNGS97_INTERFACE,
    youngs97.YOUNGS97_SLAB,
    *BY_OPENQUAKE_NAME.values(),
)
MODELS = {model.name: model for model in _IN_ORDER}
_BUILT_IN = MODELS | BY_OPENQUAKE_NAME
_BY_LOWER_CASE = {name.lower(): model for name, model in _BUILT_IN.items()}
_THEIRS = "openquake:"
_MOST_NAMED = 12


class UnlinkedModelError(ConfigError):
    """A model has to come from OpenQuake, and there is none to ask."""

    def __init__(self, message: str, model: str = "") -> None:
        super().__init__(message)
        self.model = model


def unlinked_message(errors: Sequence[UnlinkedModelError]) -> str:
    """Give the first error's message, and name the other models, whose remedy is the same."""
    _, *others = dict.fromkeys(error.model for error in errors)
    more = f" The same goes for {first_few(others, _MOST_NAMED)}." if others else ""
    return f"{errors[0]}{more}"


def find_model(
    text: str,
    *,
    folder: Path = Path(),
    openquake: Path | None = None,
    cache: Path | None = None,
) -> GroundMotionModel:
    """Return the model that `text` names, or raise an RtgmError for the caller to place.

    The text is one of our names or an OpenQuake class name; `[Name]` followed by lines of
    `key = value`, as in a logic tree; or the path of an HDF5 table. Paths are relative to `folder`.
    A model that is not built in comes from the OpenQuake of the interpreter `openquake`. Its
    answers are kept in the folder `cache`, from which they are taken even with no interpreter.
    After `openquake:`, even a name that is built in means OpenQuake's model.
    """
    theirs = text.strip().startswith(_THEIRS)
    named = parse_model_text(text.strip().removeprefix(_THEIRS))
    if not theirs and named.name.lower() == "gmpetable":
        return read_table_model(folder / _table_path(named))
    if not theirs and (model := _built_in(named)):
        return model
    try:
        return link_model(named, folder=folder, python=openquake, cache=cache)
    except NotLinkedError:
        raise _needs_openquake(named) from None


def _built_in(named: ModelText) -> GroundMotionModel | None:
    if named.parameters.keys() == {"region"}:
        return BY_NAME_AND_REGION.get((named.name, str(named.parameters["region"])))
    return None if named.parameters else _BY_LOWER_CASE.get(named.name.lower())


def _needs_openquake(named: ModelText) -> UnlinkedModelError:
    if named.parameters or named.name.lower() in _BY_LOWER_CASE:
        problem = f"{named.canonical} has to come from OpenQuake. Name"
    else:
        meant = next((name for name in MODELS if _is_slip(named.name, name)), None)
        hint = f"Did you mean '{meant}'? " if meant else ""
        problem = f"'{named.name}' is not built in. {hint}If it is one of OpenQuake's models, name"
    return UnlinkedModelError(
        f"{problem} the Python that has OpenQuake with --openquake or RTGM_OPENQUAKE.",
        named.canonical,
    )


def _is_slip(typed: str, name: str) -> bool:
    """Whether two names differ only in punctuation, a century, or one letter of a long name.

    Names that are merely alike, such as ChiouYoungs2008 and 2014, are different models.
    """
    first, second = (re.sub(r"[-_]|20(?=\d\d)", "", text.lower()) for text in (typed, name))
    if len(first) != len(second):
        return False
    slips = [one + other for one, other in zip(first, second, strict=True) if one != other]
    return not slips or (len(slips) == 1 and slips[0].isalpha() and len(first) > 8)


def _table_path(named: ModelText) -> str:
    path = named.parameters.get("gmpe_table")
    if not isinstance(path, str) or len(named.parameters) > 1:
        raise ConfigError(
            f"{named.canonical}: a table takes its path and nothing else, as in "
            'gmpe_table = "tables/crust.hdf5".'
        )
    return path
