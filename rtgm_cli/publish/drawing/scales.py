"""A map's classes, colours and labels, wherever it is shown. This needs no matplotlib."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtgm_cli.codes.code import Code
from rtgm_cli.core.arrays import Array, Floats, Integers
from rtgm_cli.core.design_value import GOVERNING_SOURCE
from rtgm_cli.core.flags import bit_names
from rtgm_cli.core.imt import Imt
from rtgm_cli.editions.furnishings import sheet_settings
from rtgm_cli.editions.product import Layer, MapKey, Product
from rtgm_cli.editions.ratios import DIFFERENCE
from rtgm_cli.editions.wording import flag_name
from rtgm_cli.language import localised, number, phrase
from rtgm_cli.publish.drawing.colours import DISTINCT, NEUTRAL, diverging, sequential

NO_DATA = -1
MOST_CLASSES = 12
_LOG_SERIES = ((1, 1.5, 2, 3, 5, 7), (1, 2, 3, 5), (1, 2, 5), (1, 3), (1,))
_LOG_SPAN = 15  # values that span a greater factor get logarithmic classes
_CONSTANT = 1e-4  # the solver's tolerance: a smaller relative spread is noise
_FINEST_STEP = 0.005  # of the greatest value: narrower classes would show detail that means nothing
_STORAGE = 2e-7  # float32 holds 1.65 as 1.64999998, which must still count as 1.65


@dataclass(frozen=True)
class Scale:
    """Classes in rising order. A quantity has `levels` between them, and categories have `codes`.

    A value on a level belongs to the class above it. The first and last classes are open-ended.
    """

    labels: tuple[str, ...]
    colours: tuple[str, ...]
    levels: tuple[float, ...] = ()
    level_labels: tuple[str, ...] = ()
    codes: tuple[int, ...] = ()
    code: Code | None = None  # whose units and decimals the labels have, though `levels` are in g

    def spell(self, value: float) -> str:
        """Write a value of the map in the units of the labels."""
        if self.code is None:
            return spell_value(value)
        return number(self.code.unit_scale * float(value), self.code.decimals, digits=2)

    def classify(self, values: Array) -> Integers:
        """Return each value's class, or NO_DATA. Codes that are not listed take the last class."""
        if self.codes:
            index = np.full(values.shape, len(self.labels) - 1)
            for at, code in enumerate(self.codes):
                index[values == code] = at
        else:
            index = np.searchsorted(thresholds(self.levels), values, side="right")
        return np.where(np.isfinite(values), index, NO_DATA).astype(np.int16)


def thresholds(levels: Sequence[float]) -> Floats:
    """Return values just under the levels, so that a plateau at a level lies wholly above it."""
    return np.array([level - _STORAGE * abs(level) for level in levels])


def map_scale(product: Product, key: MapKey, *maps: Array, code: Code | None = None) -> Scale:
    """Return the scale of a map's sheet, given the values that the product stores for it.

    Several maps, which differ from `key` only in their site class, get one scale for all.
    With a `code`, accelerations get classes that are round in its units.
    """
    fixed = sheet_settings(product.outlines).breaks.get(key.layer, ())
    if isinstance(fixed, dict):
        imt = product.labels(key).get("period")
        fixed = fixed.get(Imt.parse(imt), ()) if imt else ()
    layer = product.layers[key.layer]
    if not code or layer.units != "g" or (code.units, code.decimals) == (Code.units, Code.decimals):
        return choose_scale(layer, maps, kind=product.kind, fixed=fixed)
    factor = code.unit_scale
    shown = [round(factor * level, max(code.decimals, 2)) for level in fixed]
    scale = choose_scale(layer, [factor * one_map.astype(float) for one_map in maps], fixed=shown)
    levels = tuple(fixed or (level / factor for level in scale.levels))
    return replace(scale, levels=levels if scale.levels else (), code=code)


def covering_scale(
    scale: Scale, product: Product, key: MapKey, *maps: Array, code: Code | None = None
) -> Scale:
    """Return `scale`, or one with more classes if `maps` hold what the stored cells do not.

    Between cells, flags combine in new ways, and a cap that is level at them all may peak.
    """
    layer = product.layers[key.layer]
    if layer.bits:
        return _combinations(
            layer.bits, np.concatenate([values.ravel() for values in maps]), scale.codes
        )
    wider = scale if scale.levels or scale.codes else map_scale(product, key, *maps, code=code)
    return wider if wider.labels else scale


def choose_scale(
    layer: Layer, maps: Sequence[Array], *, kind: str = "map", fixed: Sequence[float] = ()
) -> Scale:
    """Return one scale for all of `maps`, which belong to a product of this `kind`."""
    values = np.concatenate([one_map[np.isfinite(one_map)] for one_map in maps])
    if not values.size:
        return Scale((), ())
    if layer.bits:
        return _combinations(layer.bits, values)
    if layer.name == GOVERNING_SOURCE and len(layer.categories) > len(DISTINCT):
        return _commonest(layer.categories, values)
    if layer.categories:
        return _categories(layer)
    if kind == "sensitivity" and layer.name.endswith(DIFFERENCE) and not fixed:
        return _about_zero(float(values.min()), float(values.max()))
    is_change = layer.units == "1" and kind in ("diff", "sensitivity")
    about_one = is_change or layer.name == "c_r"
    if fixed:
        return _open_ended([-math.inf, *fixed, math.inf], _spell(fixed), about_one=about_one)
    least, most = float(values.min()), float(values.max())
    if most - least <= _CONSTANT * max(abs(least), abs(most)):
        return _constant((least + most) / 2, about_one=about_one)
    breaks = round_breaks(values)
    if about_one:
        breaks = _about_one(breaks, neutral=is_change)
    words = _spell(breaks)
    if len(breaks) == 2:
        return Scale((" – ".join(words),), diverging(breaks) if about_one else sequential(1))
    return _open_ended(breaks, words[1:-1], about_one=about_one)


def _open_ended(breaks: Sequence[float], words: Sequence[str], *, about_one: bool) -> Scale:
    """Leave the end classes open, since a value between cells may pass those of the cells."""
    between = (f"{low} – {high}" for low, high in itertools.pairwise(words))
    lowest = phrase("below {value}", value=words[0])
    return Scale(
        labels=(lowest, *between, phrase("{value} and above", value=words[-1])),
        colours=diverging(breaks) if about_one else sequential(len(breaks) - 1),
        levels=tuple(breaks[1:-1]),
        level_labels=tuple(words),
    )


def round_breaks(values: Array) -> list[float]:
    """Return round class edges that enclose finite values, which must not all be the same.

    A few far outliers share one wide class at the end, and leave the others for the rest.
    """
    rising = np.sort(values, axis=None)  # several times quicker than `np.quantile`
    least, low, high, most = _quantiles(rising, 0, 0.005, 0.995, 1)
    if least >= 0 and high > 0:
        [floor] = _quantiles(rising[rising > 0], 0.02)
        if most > _LOG_SPAN * floor and high > _LOG_SPAN / 2 * floor:
            breaks = _logarithmic(floor, most)
            return [0.0, *breaks] if least < breaks[0] else breaks
    if not _CONSTANT * abs(high) < high - low < (most - least) / 2:
        return _even(least, most, MOST_CLASSES - 1)
    breaks = _even(low, high, MOST_CLASSES - 2)
    step = breaks[1] - breaks[0]
    first, last = math.floor(least / step) * step, (math.floor(most / step) + 1) * step
    return sorted({_tidy(min(first, breaks[0])), *breaks, _tidy(max(last, breaks[-1]))})


def _quantiles(rising: Array, *shares: float) -> list[float]:
    """Take the nearest values, and undo what storage may have taken, as `thresholds` does."""
    values = (float(rising[round(share * (len(rising) - 1))]) for share in shares)
    return [value + _STORAGE * abs(value) for value in values]


def _tidy(value: float) -> float:
    return float(f"{value:.10g}") + 0.0


def _even(least: float, most: float, classes: int) -> list[float]:
    finest = _FINEST_STEP * max(abs(least), abs(most))
    decade = math.floor(math.log10(max((most - least) / classes, finest)))
    for step in (factor * 10.0**decade for factor in (1, 2, 2.5, 5, 10, 20)):
        if step >= finest and math.floor(most / step) - math.floor(least / step) < classes:
            break
    counts = range(math.floor(least / step), math.floor(most / step) + 2)
    return [_tidy(count * step) for count in counts]


def _logarithmic(least: float, most: float) -> list[float]:
    decades = range(math.floor(math.log10(least)) - 1, math.floor(math.log10(most)) + 2)
    for series in _LOG_SERIES:
        ladder = [_tidy(factor * 10.0**decade) for decade in decades for factor in series]
        first, last = np.searchsorted(ladder, (least, most), side="right")
        breaks = ladder[first - 1 : last + 1]
        if len(breaks) <= MOST_CLASSES:
            break
    return breaks[-MOST_CLASSES:]


def _about_one(breaks: list[float], *, neutral: bool) -> list[float]:
    """Put a break at 1; or, so that no change is neither blue nor red, a narrow class around it."""
    if not breaks[0] <= 1 <= breaks[-1]:
        return breaks
    others = [edge for edge in breaks if edge != 1]
    if not neutral:
        return sorted([*others, 1.0])
    margin = 10.0 ** math.floor(math.log10(min(abs(edge - 1) for edge in others) / 4.9))
    return sorted([*others, _tidy(1 - margin), _tidy(1 + margin)])


def _about_zero(least: float, most: float) -> Scale:
    """Colour differences as ratios are coloured, with 0 in place of 1."""
    if most - least <= _CONSTANT:
        middle = round((least + most) / 2, 4) + 0.0
        colours = _constant(1 + middle, about_one=True).colours
        return Scale((phrase("constant, {value}", value=spell_value(middle)),), colours)
    shifted = _about_one([1 + edge for edge in _even(least, most, MOST_CLASSES - 2)], neutral=True)
    breaks = [_tidy(round(edge - 1, 12)) for edge in shifted]
    words = [localised(np.format_float_positional(edge, trim="-")) for edge in breaks]
    if len(breaks) == 2:
        return Scale((" – ".join(words),), diverging(shifted))
    return replace(_open_ended(breaks, words[1:-1], about_one=False), colours=diverging(shifted))


def _spell(breaks: Sequence[float]) -> list[str]:
    """Write breaks with the same decimals or, if logarithmic, as briefly as possible."""
    sizes = [abs(edge) for edge in breaks if edge] or [1]
    if not 0.01 <= max(sizes) <= 1e6 or min(sizes) < 1e-4:
        return [_scientific(edge) for edge in breaks]
    brief = [np.format_float_positional(edge, trim="-") for edge in breaks]
    if max(sizes) > _LOG_SPAN * min(sizes) and np.ptp(np.diff(breaks)) > 1e-6 * min(sizes):
        return list(map(localised, brief))
    decimals = max(len(word.partition(".")[2]) for word in brief)
    return [localised(f"{edge:.{decimals}f}") for edge in breaks]


def _scientific(value: float) -> str:
    return localised(np.format_float_scientific(value, trim="-", exp_digits=1)) if value else "0"


def spell_value(value: float) -> str:
    """Write a value of a map to four significant digits."""
    return _scientific(float(f"{value:.4g}")) if abs(value) < 1e-3 else localised(f"{value:.4g}")


def _constant(value: float, *, about_one: bool) -> Scale:
    colour = sequential(1)[0]
    if about_one:
        colour = NEUTRAL if abs(value - 1) <= _CONSTANT else diverging([value, value])[0]
    return Scale((phrase("constant, {value}", value=spell_value(value)),), (colour,))


def _categories(layer: Layer) -> Scale:
    count = len(layer.categories)
    in_order = layer.is_ranked or count > len(DISTINCT)
    return Scale(
        labels=tuple(map(flag_name if layer.has_own_words else str, layer.categories)),
        colours=sequential(count) if in_order else DISTINCT[:count],
        codes=tuple(range(count)),
    )


def _commonest(sources: Sequence[str], values: Array) -> Scale:
    """Colours have run out, so name the sources that govern most, and let the rest share a grey."""
    codes, counts = np.unique(values.astype(int), return_counts=True)
    kept = sorted(codes[np.argsort(-counts, kind="stable")][: len(DISTINCT)].tolist())
    labels = (*(sources[code] for code in kept), phrase("any other source"))
    return Scale(labels, (*DISTINCT[: len(kept)], "#888888"), codes=tuple(kept))


def _combinations(bits: Sequence[str], values: Array, earlier: Sequence[int] = ()) -> Scale:
    """A class for each combination of bits that occurs. If colours run out, the rare share one."""
    kept = [code for code in earlier if code]
    codes, counts = np.unique(values[~np.isin(values, [0, *kept])].astype(int), return_counts=True)
    crowded = len(kept) + len(codes) > len(DISTINCT)
    room = len(DISTINCT) - 1 if crowded else len(DISTINCT)
    kept += sorted(codes[np.argsort(-counts, kind="stable")][: max(0, room - len(kept))].tolist())
    kept = kept[:room]
    labels = [phrase("none"), *(describe_bits(bits, code) for code in kept)]
    labels += [phrase("other combinations")] if crowded else []
    return Scale(tuple(labels), (NEUTRAL, *DISTINCT)[: len(labels)], codes=(0, *kept))


def describe_bits(bits: Sequence[str], code: int) -> str:
    """Return words such as `extrapolated, short curve`."""
    return ", ".join(map(flag_name, bit_names(bits, code)))
