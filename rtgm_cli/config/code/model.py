"""A valid code file to a `Code`, with everything that the file leaves unsaid filled in."""

import math

import numpy as np

from rtgm_cli.codes.asce7_22 import ONE_SECOND, SHORT
from rtgm_cli.codes.category import Categories, CategoryRule, Importance
from rtgm_cli.codes.code import MAPPED_VALUE, SAME_VS30, Code, class_key, interpolate_factor
from rtgm_cli.codes.quantities import CoefficientTable, Quantity
from rtgm_cli.codes.spectra import SpectrumRule
from rtgm_cli.config.code.form import (
    CodeCategories,
    CodeFile,
    CodeSpectrum,
    MappedQuantity,
    fraction_value,
)
from rtgm_cli.core.imt import PGA
from rtgm_cli.core.target import Target

# A class that is open at one end stands this far from its one boundary: 150 m/s for under 180.
_OPEN_END = 1.2


def code_of(file: CodeFile, name: str = "") -> Code:
    """Return the code that a file states. Only a preset has a `name`."""
    floors = {key: floor for key, floor in file.site_classes.items() if floor is not None}
    rock_classes = file.rock_classes or (_rock_name(file, floors),)
    typical = _typical_vs30(file, floors, rock_classes[0])
    factors = _direction_factors(file)
    quantities = tuple(
        _quantity(file, key, mapped, typical, factors) for key, mapped in file.mapped.items()
    )
    rates = [mapped.rate for mapped in quantities if mapped.rate]
    target = {"uniform_hazard": rates[0]} if rates else {}
    target |= {key: value for key, value in file.target if value is not None}
    limits = sorted((file.limit_spectra or {}).items())
    return Code(
        name=name,
        title=file.title,
        target=Target(**target),  # type: ignore[arg-type]
        site_classes=typical,
        class_floors=floors,
        design_classes=(*file.site_classes, *file.envelopes),
        envelopes=file.envelopes,
        reference_classes=rock_classes,
        rock_by_vs30=file.from_rock and not file.rock_classes,
        from_rock=file.from_rock,
        quantities=quantities,
        direction_factors=factors,
        limit_spectra={
            key: {imt.period: row[column] for imt, row in limits}
            for column, key in enumerate(file.site_classes if limits else ())
        },
        shaped_limits=any(mapped.limit_factors for mapped in file.mapped.values()),
        site_rule=file.site_rule,
        spectrum=_spectrum(file, file.spectrum, quantities) if file.spectrum else None,
        importance=Importance(**dict(file.importance)) if file.importance else None,
        categories=_categories(file.categories) if file.categories else None,
        motion_name=file.motion_name or MAPPED_VALUE,
        symbols={symbol.lower(): symbol for symbol in _symbols(file)},
        descriptions={key.lower(): words for key, words in file.descriptions.items()},
        units=file.units,
        decimals=file.decimals,
    )


def _class_of_rock(file: CodeFile, floors: dict[str, float]) -> str | None:
    """Return the class that codes name their rock after: on a boundary, the stiffer one."""
    return next((name for name in floors if floors[name] <= file.rock * (1 + SAME_VS30)), None)


def _rock_name(file: CodeFile, floors: dict[str, float]) -> str:
    """Name the rock. With site factors it is no class, since its class's factor need not be 1."""
    if not file.from_rock:
        return str(_class_of_rock(file, floors))
    return "reference" if "ROCK" in map(class_key, file.site_classes) else "rock"


def _typical_vs30(file: CodeFile, floors: dict[str, float], rock: str) -> dict[str, float]:
    """Return the Vs30 that stands for each class: by default the geometric mean of its bounds."""
    typical, ceiling = {}, math.inf
    for name, floor in floors.items():
        open_ended = floor * _OPEN_END if floor else ceiling / _OPEN_END
        middle = math.sqrt(floor * ceiling) if floor and ceiling < math.inf else open_ended
        typical[name] = file.rock if name == _class_of_rock(file, floors) else round(middle, 0)
        ceiling = floor
    typical = {**typical, rock: file.rock} | file.typical_vs30
    return dict(sorted(typical.items(), key=lambda item: -item[1]))


def _direction_factors(file: CodeFile) -> dict[float, float]:
    factors = {imt.period: factor for imt, factor in (file.directivity or {}).items()}
    for mapped in file.mapped.values():
        if mapped.imt != PGA and (mapped.directivity or not file.directivity):
            factors[mapped.imt.period] = mapped.directivity or 1.0
    return factors


def _quantity(
    file: CodeFile,
    name: str,
    mapped: MappedQuantity,
    typical: dict[str, float],
    direction_factors: dict[float, float],
) -> Quantity:
    table, levels = None, mapped.levels or (1.0,)
    if mapped.site_factors:
        rows = {
            key: row if isinstance(row, tuple) else (row,) * len(levels)
            for key, row in mapped.site_factors.items()
        }
        table = CoefficientTable(levels, rows, mapped.site_specific_from)
    directivity = (file.directivity or {}).get(mapped.imt, 1.0)
    if file.directivity and not (mapped.imt == PGA and mapped.rate):  # that is a geometric mean
        directivity = interpolate_factor(direction_factors, mapped.imt.period)
    site_name, design_name, *_ = (*(key.lower() for key in mapped.names), None, None)
    return Quantity(
        name=name.lower(),
        imt=mapped.imt,
        rate=mapped.rate,
        directivity=mapped.directivity or directivity,
        lower_limits=_lower_limits(mapped, table, typical),
        minimum=mapped.minimum,
        factor_name=(mapped.factor_name or f"F_{name}").lower(),
        site_factors=table,
        site_name=site_name,
        design_name=design_name,
        design_factor=fraction_value(mapped.design_factor or "1"),
        listed=mapped.listed,
        in_mce_r=mapped.in_mce_r,
    )


def _lower_limits(
    mapped: MappedQuantity, table: CoefficientTable | None, typical: dict[str, float]
) -> dict[str, float]:
    """Return each class's lower limit in g: the rock's, times the site factor at that motion."""
    if not isinstance(limit := mapped.lower_limit, float):
        return limit or {}
    factors = dict.fromkeys(typical, 1.0)
    if table:
        factors |= {
            name: float(np.interp(limit, table.levels, row)) for name, row in table.rows.items()
        }
    factors |= mapped.limit_factors or {}
    return {name: limit * factors[name] for name in typical}


def _spectrum(
    file: CodeFile, stated: CodeSpectrum, quantities: tuple[Quantity, ...]
) -> SpectrumRule:
    anchors = tuple(name.lower() for name in stated.anchors)
    by_name = {name: held for held in quantities for name in (held.site_name, held.design_name)}
    anchored = [by_name[name] for name in anchors]
    before_factor = tuple(str(mapped.site_name) for mapped in anchored)
    factors = {by_name[name].design_factor for name in anchors if name not in before_factor}
    imts = [mapped.imt for mapped in anchored or quantities]
    by_imt = {mapped.imt: mapped.design_name or mapped.site_name or "" for mapped in quantities}
    design_factor = max(factors, default=1.0) if anchors else quantities[0].design_factor
    if not anchors:
        imts += file.limit_spectra or ()
    return SpectrumRule(
        shape=stated.shape,
        anchors=anchors,
        site_anchors=before_factor if factors - {1.0} else (),
        periods=tuple(sorted({imt.period for imt in imts if stated.shape == "multi-period"})),
        design_factor=fraction_value(stated.design_factor)
        if stated.design_factor
        else design_factor,
        plateau=stated.plateau or SpectrumRule.plateau,
        last_period=stated.last_period,
        corners=stated.corners or {},
        two_period=(by_imt[SHORT], by_imt[ONE_SECOND]) if file.site_rule else (),
    )


def _categories(stated: CodeCategories) -> Categories:
    rules = (
        CategoryRule(rule.by.lower(), rule.edges, rule.gives, dict(rule.model_extra or {}))
        for rule in stated.rules
    )
    return Categories(stated.name.lower(), stated.order, tuple(rules))


def _symbols(file: CodeFile) -> list[str]:
    symbols = [file.categories.name] if file.categories else []
    for name, mapped in file.mapped.items():
        symbols += [name, mapped.factor_name or f"F_{name}", *mapped.names]
    return symbols
