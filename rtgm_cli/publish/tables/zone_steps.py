"""The steps of a zone map: reading `--steps`, and rounding a zone's value up to one of them."""

import itertools
import logging
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.editions.formats.printed_table import fixed
from rtgm_cli.editions.product import MapKey, Product
from rtgm_cli.errors import ConfigError, DataError, first_few, shorten
from rtgm_cli.files.tables.numbers import find_number
from rtgm_cli.files.units import STANDARD_GRAVITY
from rtgm_cli.language import FLOAT32_NOISE, number, phrase
from rtgm_cli.publish.drawing.colours import sequential
from rtgm_cli.publish.drawing.scales import NO_DATA, Scale

_log = logging.getLogger(__name__)
_ACCELERATIONS = ("g", "m/s²")
_UNIT = re.compile(r"(?<=\d)\s*(g|m/s\^?[2²])\s*(?=$|[,;])")
_TWO_READINGS = re.compile(r"(?:^|=)\d+,\d+(?:$|,\s*\D)")  # 1,5 may be 1.5
_FORM = "Write 0.10,0.16 or II=0.10,III=0.16; or, with decimal commas, 'II=0,10;III=0,16'."


@dataclass(frozen=True)
class Steps:
    """Rising values with their names. A lone value with no name stands for all its multiples."""

    values: tuple[float, ...]
    names: tuple[str, ...]  # empty for a step that has none
    decimals: int  # the most that were typed
    unit: str = ""  # "g" or "m/s²", if one was typed
    statistic: str = "max"

    @classmethod
    def parse(cls, text: str, statistic: str) -> "Steps":
        """Read a list such as `II=0.10,III=0.16`, which may end in a unit."""
        units = {"g" if unit == "g" else "m/s²" for unit in _UNIT.findall(text)}
        bare, about = _UNIT.sub("", text).strip(), f"--steps {shorten(text)}"
        parts = [part.rpartition("=") for part in bare.split(";" if ";" in bare else ",")]
        names, typed = ([part[at].strip() for part in parts] for at in (0, 2))
        values = [find_number(word) or 0 for word in typed]
        for word, value in zip(typed, values, strict=True):
            if not 0 < value < math.inf:
                raise ConfigError(f"{about}: {shorten(word)} is not a number above 0. {_FORM}")
        for low, high in itertools.pairwise(values):
            if high <= low:
                raise ConfigError(f"{about} must rise, but {high:g} follows {low:g}. {_FORM}")
        if repeated := [name for name in names if name and names.count(name) > 1]:
            raise ConfigError(f"{about} has two steps named '{repeated[0]}'. Rename one.")
        if len(units) > 1 or any("=" in name for name in names):
            raise ConfigError(f"{about} needs one unit, and a comma after each step. {_FORM}")
        if ";" not in bare and _TWO_READINGS.search(bare):
            _log.warning(f"{about}: each comma ends a step. {_FORM}")
        decimals = max(-int(Decimal(word.replace(",", ".")).as_tuple().exponent) for word in typed)
        return cls(tuple(values), tuple(names), max(decimals, 0), "".join(units), statistic)

    @property
    def is_interval(self) -> bool:
        return self.names == ("",)

    def in_units(self, units: str) -> "Steps":
        """Return the steps for a map in these `units`. Accelerations are in g unless typed."""
        if units not in _ACCELERATIONS and self.unit:
            raise ConfigError(f"--steps is in {self.unit}, and the layer is no acceleration.")
        if units not in _ACCELERATIONS or units == (self.unit or "g"):
            return self
        factor = 1 / STANDARD_GRAVITY if units == "g" else STANDARD_GRAVITY
        decimals = self.decimals + (5 if units == "g" else 0)  # so that it converts back as typed
        values = tuple(factor * value for value in self.values)
        return replace(self, values=values, unit=units, decimals=decimals)

    def round_up(self, values: Floats) -> Floats:
        """Return the least step that is no lower than each value: infinity if none is.

        A value that is on a step but for float32 rounding takes that step. NaN stays NaN.
        """
        lowered = values - FLOAT32_NOISE * np.abs(values)
        if self.is_interval:
            return np.ceil(lowered / self.values[0]) * self.values[0] + 0.0
        found = np.append(self.values, np.inf)[np.searchsorted(self.values, lowered)]
        return np.where(np.isnan(values), np.nan, found)


@dataclass(frozen=True, eq=False)
class Rounded:
    """The step of each zone on one map."""

    steps: Steps
    levels: Floats  # every step; of an interval, those that any map uses
    classes: Integers  # each zone's index among them, or NO_DATA

    def texts(self, zones: slice, decimals: int) -> list[list[str]]:
        """Return the steps of some zones, with no digit lost, and their names."""
        values = [*fixed(self.levels, max(decimals, self.steps.decimals)), ""]
        return [[words[at] for at in self.classes[zones]] for words in (values, [*self._names, ""])]

    def scale(self, decimals: int) -> Scale:
        values = [number(level, max(decimals, self.steps.decimals)) for level in self.levels]
        labels = (
            phrase("{step}: {value}", step=name, value=value) if name else value
            for name, value in zip(self._names, values, strict=True)
        )
        return Scale(tuple(labels), sequential(len(values)))

    @property
    def _names(self) -> Sequence[str]:
        return [""] * len(self.levels) if self.steps.is_interval else self.steps.names


def round_zones(
    steps: Steps,
    product: Product,
    found: Mapping[MapKey, Floats],
    names: Sequence[str],
    code_unit: str,
) -> dict[MapKey, Rounded]:
    """Round the zones' statistics on the maps of accelerations, or else on every quantity's."""
    units = {key: product.layers[key.layer].units for key in found}
    keys = [key for key in found if units[key] in _ACCELERATIONS] or list(filter(units.get, found))
    if not keys:
        raise ConfigError("--steps needs a quantity, and not a category. Choose one with --layer.")
    shown = steps.in_units(units[keys[0]])
    rounded = {key: shown.round_up(found[key]) for key in keys}
    for key in keys:
        if len(above := np.flatnonzero(np.isinf(rounded[key]))):
            highest_first = above[np.argsort(-found[key][above], kind="stable")]
            named = [f"{names[at]} ({found[key][at]:.7g})" for at in highest_first]
            raise DataError(
                f"The {steps.statistic} of {product.file_stem(key)} is above the last step, "
                f"{shown.values[-1]:g}{'' if units[key] == '1' else f' {units[key]}'}, in "
                f"{first_few(named, 20)}. Add a step, or choose maps with --layer, --imt and "
                "--site-class."
            )
    used = np.unique(np.concatenate([values[~np.isnan(values)] for values in rounded.values()]))
    if units[keys[0]] in _ACCELERATIONS and not steps.unit:
        _check_unit(code_unit, len(shown.values) > 1 and used.tolist() == [shown.values[0]])
    levels = used if steps.is_interval else np.array(shown.values)
    return {
        key: Rounded(
            shown, levels, np.where(np.isnan(values), NO_DATA, levels.searchsorted(values))
        )
        for key, values in rounded.items()
    }


def _check_unit(code_unit: str, all_lowest: bool) -> None:
    """Steps that were meant in m/s² and are read in g put every zone in one of the lowest."""
    remedy = "--steps is read in g unless it ends in its unit, as in 0.7,1.1m/s2 or 0.07,0.11g."
    if all_lowest and code_unit != "g":
        raise ConfigError(f"Every zone would take the lowest step. {remedy}")
    if all_lowest:
        _log.warning(f"Every zone takes the lowest step. {remedy}")
    elif code_unit != "g":
        _log.warning(f"The code prints {code_unit}, but {remedy}")
