"""What must hold between the keys of a code file. Each mistake is named at its own key."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import pairwise

from rtgm_cli.codes.asce7_22 import ONE_SECOND, SHORT
from rtgm_cli.codes.code import VS30_RANGE, class_key
from rtgm_cli.config.code.form import (
    CodeCategories,
    CodeFile,
    CodeSpectrum,
    MappedQuantity,
    fraction_value,
)
from rtgm_cli.config.fields import MistakeAt
from rtgm_cli.core.imt import PGA, Imt

_Keys = tuple[str | int, ...]
# The layers, axes, columns and rows of a site's answer that stand beside a code's own.
_TAKEN = re.compile(
    r"uhgm|rtgm(_.*)?|integral_rtgm|c_r|deterministic|mce_r|governed_by|governing_.*|collapse_risk"
    r"|(design_)?flags|.*_local|(site|design)_class(_.*)?|period|imt|vs30|lon|lat|longitude|latitude"
    r"|x|y|crs|site|run|name|note|zone_value|category|long_period|risk_category"
    r"|acceleration_unit|project|date|ground|t[0sbcdl]"
)
_SPECTRUM_KEYS = {  # beside `shape` and `from`
    "two-period": {"long_period", "last_period"},
    "one-anchor": {"plateau", "corners", "last_period"},
    "multi-period": {"design_factor"},
}


def most_motion(imt: Imt) -> float:
    """Return a bound (g) above the levels and limits of codes, and below theirs in m/s²."""
    return 3.5 if 0 < imt.period < 1 else 1.9


def check_code(file: CodeFile) -> None:
    """Raise `MistakeAt` for the first mistake."""
    is_one_anchor = file.spectrum and file.spectrum.shape == "one-anchor"
    if is_one_anchor and not any(mapped.site_factors for mapped in file.mapped.values()):
        raise MistakeAt(
            ("mapped",),
            "a one-anchor spectrum needs site_factors. If the ground changes only the corners, "
            "give each class the factor 1",
        )
    _check_classes(file)
    by_imt: dict[Imt, str] = {}
    for name, mapped in file.mapped.items():
        if (other := by_imt.setdefault(mapped.imt, name)) != name:
            raise MistakeAt(
                ("mapped", name, "imt"),
                f"{other} is at {mapped.imt} too, and a run maps one value at each IMT. "
                "Write a file for each hazard level",
            )
        _check_quantity(file, mapped, ("mapped", name))
    _check_names(file)
    if file.spectrum:
        _check_spectrum(file, file.spectrum)
    if file.importance:
        _distinct(("importance", "factors"), file.importance.factors)
    if file.categories:
        _check_categories(file, file.categories)
    for imt, row in (file.limit_spectra or {}).items():
        _as_many(("limit_spectra", str(imt)), row, len(file.site_classes), "one for each class")
    if file.site_rule and (file.from_rock or not by_imt.keys() >= {SHORT, ONE_SECOND}):
        raise MistakeAt(("site_rule",), "it needs SA(0.2) and SA(1.0), with no site_factors")


def _check_classes(file: CodeFile) -> None:
    key, classes = "site_classes", file.site_classes
    _distinct((key,), [*classes, *file.envelopes])
    floors = [(name, floor) for name, floor in classes.items() if floor is not None]
    for (stiffer, above), (name, floor) in pairwise(floors):
        if floor >= above:
            raise MistakeAt(
                (key, name),
                f"the boundaries are out of order: {name} lies above {floor:g} m/s, but follows "
                f"{stiffer}, which lies above {above:g}. List the classes from the stiffest down",
            )
    for name, floor in floors:
        if floor and not VS30_RANGE[0] <= floor <= VS30_RANGE[1] / 2:
            raise MistakeAt((key, name), f"{floor:g} is no boundary between real grounds in m/s")
    if floors and floors[-1][1] != 0:
        name, floor = floors[-1]
        raise MistakeAt(
            (key, name),
            f"ground of {floor:g} m/s or less has no class. Each number is the Vs30 that a class "
            "lies above, so the softest class has 0",
        )
    _among(("typical_vs30",), file.typical_vs30, [*classes, *file.rock_classes])
    with_vs30 = [*(name for name, _ in floors), *file.typical_vs30]
    _among(("rock_classes",), file.rock_classes, with_vs30, "classes with a Vs30")
    for name, members in file.envelopes.items():
        _among(("envelopes", name), members, with_vs30, "classes with a Vs30")
    if file.envelopes and file.from_rock:
        raise MistakeAt(("envelopes",), "they have no effect in a code with site factors")
    if not (file.from_rock or file.rock_classes or floors):
        raise MistakeAt(
            (key,), "with no site_factors, each class needs curves of its own, and so a Vs30"
        )


def _check_quantity(file: CodeFile, mapped: MappedQuantity, keys: _Keys) -> None:
    limit = mapped.lower_limit
    if file.limit_spectra and mapped.in_mce_r and limit is not None:
        raise MistakeAt((*keys, "lower_limit"), "limit_spectra would override it. Keep one of them")
    limits = list(limit.values()) if isinstance(limit, dict) else [limit or 0]
    motions = {
        "levels": mapped.levels,
        "lower_limit": limits,
        "minimum": [mapped.minimum or 0],
        "site_specific_from": list(mapped.site_specific_from.values()),
    }
    for key, values in motions.items():
        _in_g((*keys, key), values, mapped.imt)
    grounds = [*file.site_classes, *(file.rock_classes or ["rock"])]
    _among((*keys, "lower_limit"), limit if isinstance(limit, dict) else (), grounds)
    _among((*keys, "limit_factors"), mapped.limit_factors or (), grounds)
    if mapped.limit_factors and not isinstance(limit, float):
        raise MistakeAt((*keys, "limit_factors"), "they need one number as lower_limit")
    if fraction_value(mapped.design_factor or "1") != 1 and len(mapped.names) < 2:
        raise MistakeAt(
            (*keys, "design_factor"),
            "it needs two names: the value on the site's ground, and then that for design, as in "
            "names: [SMS, SDS]",
        )
    if not mapped.in_mce_r:
        has_limits = isinstance(limit, dict) and limit.keys() >= file.site_classes.keys()
        is_plain = mapped.imt == PGA and mapped.rate and not (mapped.minimum or mapped.directivity)
        if not (file.site_rule and has_limits and is_plain):
            raise MistakeAt(
                (*keys, "in_mce_r"),
                "it goes with site_rule, and is for a uniform-hazard PGA with a lower_limit for "
                "each class, and no minimum or directivity",
            )
    if not (mapped.listed or mapped.names):
        raise MistakeAt((*keys, "listed"), "a quantity that is not listed needs names")
    _check_site_factors(file, mapped, keys)


def _check_site_factors(file: CodeFile, mapped: MappedQuantity, keys: _Keys) -> None:
    if mapped.site_factors is None:
        for key in ("levels", "site_specific_from"):
            if getattr(mapped, key):
                raise MistakeAt((*keys, key), "it has no effect without site_factors")
        if mapped.names and file.from_rock:
            raise MistakeAt(
                keys, "it has names but no site_factors, as the other quantities do. Add them"
            )
        return
    if not mapped.names:
        raise MistakeAt(keys, "names is missing. Say what it is called on the site's ground")
    _rising((*keys, "levels"), mapped.levels)
    _among((*keys, "site_factors"), mapped.site_factors, file.site_classes)
    _among((*keys, "site_specific_from"), mapped.site_specific_from, mapped.site_factors)
    for name, row in mapped.site_factors.items():
        if isinstance(row, tuple) and (len(row) != len(mapped.levels) or not row):
            raise MistakeAt(
                (*keys, "site_factors", name),
                f"class {name} has {len(row)} site factors for {len(mapped.levels)} levels. "
                "Give one for each of `levels`, or one number with no brackets",
            )


def _names(file: CodeFile) -> Iterator[tuple[_Keys, str]]:
    """Yield the name of each layer that the code may add, with the key that gives it."""
    for name, mapped in file.mapped.items():
        yield ("mapped", name), name
        yield ("mapped", name, "factor_name"), mapped.factor_name or f"F_{name}"
        yield from ((("mapped", name, "names"), further) for further in mapped.names)
    if categories := file.categories:
        apart = dict.fromkeys(key for rule in categories.rules for key in rule.model_extra or ())
        yield ("categories", "name"), categories.name
        yield from ((("categories", "rules"), f"{categories.name}_{key}") for key in apart)


def _check_names(file: CodeFile) -> None:
    seen: dict[str, str] = {}
    for keys, name in _names(file):
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
            raise MistakeAt(
                keys, f"'{name}' will name a layer, so use a letter and then letters, digits and _"
            )
        if _TAKEN.fullmatch(layer := name.lower()):
            raise MistakeAt(
                keys, f"'{name}' clashes with rtgm's own layer or column '{layer}'. Rename it"
            )
        if layer in seen:
            raise MistakeAt(
                keys,
                f"'{name}' clashes with '{seen[layer]}': both name the layer {layer}. Rename one",
            )
        seen[layer] = name
    _among(("descriptions",), file.descriptions, seen.values(), "names")


def _check_spectrum(file: CodeFile, spectrum: CodeSpectrum) -> None:
    shape, keys = spectrum.shape, ("spectrum", "from")
    for key in sorted(set.union(*_SPECTRUM_KEYS.values()) - _SPECTRUM_KEYS[shape]):
        if getattr(spectrum, key) is not None:
            raise MistakeAt(("spectrum", key), f"it has no effect on a {shape} spectrum. Remove it")
    on_site = {name: mapped for mapped in file.mapped.values() for name in mapped.names}
    for name in (name for name in spectrum.anchors if name in file.mapped):
        raise MistakeAt(
            keys, f"{name} is a value on rock. Give its name on the site's ground, from its `names`"
        )
    _among(keys, spectrum.anchors, on_site, "values on the site's ground, under `names`,")
    imts = [on_site[name].imt for name in spectrum.anchors]
    if any(earlier >= later for earlier, later in pairwise(imts)):
        raise MistakeAt(keys, "list one value for each period, the shortest period first")
    if shape == "two-period":
        _as_many(keys, imts, 2, "the plateau and the value at 1 s, as in [SDS, SD1]")
        if imts[1] != ONE_SECOND:
            raise MistakeAt(keys, f"{spectrum.anchors[1]} is at {imts[1]}, and must be at SA(1.0)")
    elif shape == "one-anchor":
        _as_many(keys, imts, 1, "the value at T = 0, as in [agS]")
        _check_corners(file, spectrum, on_site[spectrum.anchors[0]])
    else:
        _check_multi_period(file, spectrum)


def _check_multi_period(file: CodeFile, spectrum: CodeSpectrum) -> None:
    factors = {fraction_value(mapped.design_factor or "1") for mapped in file.mapped.values()}
    if len(spectrum.anchors) == 1:
        raise MistakeAt(("spectrum", "from"), "a multi-period spectrum needs two values or more")
    if spectrum.anchors and spectrum.design_factor:
        raise MistakeAt(("spectrum", "design_factor"), "with `from`, give it under `mapped`")
    if not spectrum.anchors and file.from_rock:
        raise MistakeAt(("spectrum",), "`from` is missing. List the values that it joins")
    if not (spectrum.anchors or spectrum.design_factor) and len(factors) > 1:
        raise MistakeAt(("spectrum",), "the quantities' design factors differ, so give `from`")


def _check_corners(file: CodeFile, spectrum: CodeSpectrum, anchor: MappedQuantity) -> None:
    keys, corners = ("spectrum", "corners"), spectrum.corners or {}
    if spectrum.plateau is None:
        raise MistakeAt(("spectrum",), "plateau is missing. Give its height, such as 2.5")
    _among(keys, corners, file.site_classes)
    for name in anchor.site_factors or ():
        if name not in corners:
            raise MistakeAt(keys, f"class {name} has no corners. Add its [TB, TC, TD]")
    for name, periods in corners.items():
        if len(periods) not in (2, 3):
            raise MistakeAt((*keys, name), "give the corners as [TB, TC, TD], or [TB, TC]")
        _rising((*keys, name), periods)
        if periods[1] > (spectrum.last_period or periods[1]):
            raise MistakeAt((*keys, name), "the plateau ends after last_period")


def _check_categories(file: CodeFile, categories: CodeCategories) -> None:
    _distinct(("categories", "order"), categories.order)
    imts = {name: mapped.imt for name, mapped in file.mapped.items() if mapped.listed}
    imts |= {name: mapped.imt for mapped in file.mapped.values() for name in mapped.names}
    importance = file.importance.factors if file.importance else {}
    for number, rule in enumerate(categories.rules):
        keys, apart = ("categories", "rules", number), rule.model_extra or {}
        _among((*keys, "by"), [rule.by], imts, "accelerations")
        _rising((*keys, "from"), rule.edges)
        _in_g((*keys, "from"), rule.edges, imts[rule.by])
        _among(keys, apart, importance, "importance classes")
        for key, gives in {"gives": rule.gives, **apart}.items():
            _as_many((*keys, key), gives, len(rule.edges) + 1, "one more than `from` has")
            _among((*keys, key), gives, categories.order, "categories in `order`")
            ranks = [categories.order.index(name) for name in gives]
            if ranks != sorted(ranks):
                raise MistakeAt(
                    (*keys, key), "stronger shaking gives a milder category. `order` starts with "
                    "the mildest",
                )  # fmt: skip


def _among(
    keys: _Keys, names: Iterable[str], known: Collection[str], what: str = "classes"
) -> None:
    for name in names:
        if name not in known:
            listed = ", ".join(dict.fromkeys(known)) or "not given"
            raise MistakeAt(keys, f"'{name}' is unknown. The {what} are {listed}")


def _distinct(keys: _Keys, names: Iterable[str]) -> None:
    seen: dict[str, str] = {}
    for name in names:
        if class_key(name) in seen:
            raise MistakeAt(keys, f"'{seen[class_key(name)]}' and '{name}' are one name. Keep one")
        seen[class_key(name)] = name


def _rising(keys: _Keys, values: Sequence[float]) -> None:
    if any(lower >= upper for lower, upper in pairwise(values)):
        raise MistakeAt(keys, f"the values must rise, and {list(values)} do not")


def _as_many(keys: _Keys, items: Sequence[object], count: int, which: str) -> None:
    if len(items) != count:
        raise MistakeAt(keys, f"it has {len(items)} items and needs {count}: {which}")


def _in_g(keys: _Keys, motions: Sequence[float], imt: Imt) -> None:
    if (highest := max(motions, default=0)) > most_motion(imt):
        raise MistakeAt(
            keys,
            f"{highest:g} is too high for {imt} in g. Every acceleration in the file is in g, "
            "whatever `units` says: divide values in m/s² by 9.80665",
        )
