"""Which site classes and periods each design parameter needs, and which the input lacks."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

from rtgm_cli.codes import asce7_22
from rtgm_cli.codes.code import Code
from rtgm_cli.codes.quantities import Quantity
from rtgm_cli.core.imt import Imt
from rtgm_cli.errors import ConfigError

Available = Mapping[str, Collection[Imt]]  # the input's IMTs, by the code's name for each class
_Needs = frozenset[tuple[str, Imt]]


def window(code: Code, mapped: Quantity, site_class: str) -> tuple[Imt, ...]:
    """Return the IMTs of a class's own curves that set a quantity's value on that class."""
    if code.site_rule is None:
        return (mapped.imt,)
    vs30 = min(code.site_classes.get(name, 0) for name in code.members(site_class))
    return asce7_22.imts_used(mapped.imt, vs30)


def reference_class(code: Code, available: Available) -> str:
    """Return the class whose ground motions are the mapped ones, even if the input lacks it."""
    found = (name for name in code.reference_classes if name in available)
    return next(found, code.reference_classes[0])


def find_class(code: Code, site_class: str) -> str:
    """Return the code's spelling of a class that design values can be asked for."""
    names = code.design_classes
    for name in names:
        if name.lower() == site_class.strip().lower():
            return name
    raise ConfigError(
        f"{code.title} has no design values for site class '{site_class}'. "
        f"Choose from: {', '.join(names)}."
    )


def design_classes(code: Code, available: Available) -> list[str]:
    """Return the classes for which the input gives at least one design parameter."""
    return [
        name
        for name in code.design_classes
        if (code.from_rock or all(member in available for member in code.members(name)))
        and given_parameters(code, name, available)
    ]


def needed_slices(code: Code, site_class: str, available: Available) -> dict[str, _Needs]:
    """Return, for each parameter that the rules define, the classes and IMTs that it needs."""
    rock = reference_class(code, available)
    needs: dict[str | None, _Needs] = {}
    for mapped in code.quantities:
        needs[mapped.name] = on_site = _slices([rock], [mapped.imt])
        if not code.from_rock:
            on_site = _slices(code.members(site_class), window(code, mapped, site_class))
        needs |= dict.fromkeys((mapped.factor_name, mapped.site_name, mapped.design_name), on_site)
    if code.categories:
        of_rules = frozenset().union(*(needs[rule.by] for rule in code.categories.rules))
        needs |= dict.fromkeys(code.categories.layers, of_rules)
    return {name: needs[name] for name in code.parameters}


def _missing_slices(code: Code, site_class: str, available: Available) -> dict[str, _Needs]:
    present = {(name, imt) for name, imts in available.items() for imt in imts}
    needs = needed_slices(code, site_class, available)
    return {name: slices - present for name, slices in needs.items()}


def given_parameters(code: Code, site_class: str, available: Available) -> set[str]:
    """Return the parameters of a class for which the input lacks nothing."""
    missing = _missing_slices(code, site_class, available)
    return {name for name, slices in missing.items() if not slices}


def design_gaps(code: Code, available: Available, *, site_class: str | None = None) -> list[str]:
    """Return sentences that say which parameters are left out, and what the input lacks for them.

    They cover `site_class`, or else every class of the input. No sentence means nothing is lacking.
    """
    if site_class is not None:
        classes = [find_class(code, site_class)]
    elif code.from_rock:
        classes = list(code.design_classes[:1])  # every class needs the same rock motions
    else:
        classes = [name for name in code.site_classes if name in available]
        classes = classes or [reference_class(code, available)]
    by_gap = defaultdict(list)
    for name in classes:
        missing = _missing_slices(code, name, available)
        symbols = tuple(code.parameters[key].symbol for key, slices in missing.items() if slices)
        if symbols:
            by_gap[symbols].append(frozenset().union(*missing.values()))
    return [
        f"{code.title}: left out {', '.join(symbols)}, "
        f"because the input lacks {_describe(frozenset().union(*slices))}."
        for symbols, slices in by_gap.items()
    ]


def _slices(classes: Iterable[str], imts: Collection[Imt]) -> _Needs:
    return frozenset((name, imt) for name in classes for imt in imts)


def _describe(slices: _Needs) -> str:
    by_imts = defaultdict(list)
    for name in sorted({name for name, _ in slices}):
        imts = sorted(imt for owner, imt in slices if owner == name)
        by_imts[", ".join(map(str, imts))].append(name)
    return "; and ".join(
        f"{imts} for site class {', '.join(names)}" for imts, names in by_imts.items()
    )
