"""The table of each step from the uniform hazard to the design value, with a row to a period."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from rtgm_cli.codes.code import printed_factor
from rtgm_cli.core.design_value import GOVERNED_BY, GOVERNING_SOURCE, objective_layer
from rtgm_cli.core.imt import Imt
from rtgm_cli.editions.wording import governing_words, hazard_words, risk_words
from rtgm_cli.language import BLANK, localised, number, phrase
from rtgm_cli.maps.plan import rules
from rtgm_cli.publish.answer.fill import Node, field, slots
from rtgm_cli.publish.answer.form.lines import design_factor
from rtgm_cli.publish.answer.form.subject import RATIO, Subject

_FieldAt = Callable[[Imt], Node | str]


@dataclass(frozen=True)
class _Column:
    name: str  # which heads it on a terminal
    heading: str
    at: _FieldAt
    meaning: str | None = None
    numeric: bool = True


def steps_section(subject: Subject) -> Node:
    columns = [
        *_hazard_columns(subject),
        *_risk_columns(subject),
        *_cap_columns(subject),
        *_result_columns(subject),
    ]
    classes, title = subject.curve_classes, phrase("Ground motions in {unit}", unit=subject.unit)
    if name := classes[0] if len(classes) == 1 else subject.chosen.name:
        title = phrase(
            "Ground motions in {unit}, on site class {name}", unit=subject.unit, name=name
        )
    return {
        "title": title,
        "columns": [
            {part: getattr(column, part) for part in ("name", "heading", "numeric", "meaning")}
            for column in columns
        ],
        "rows": [[column.at(imt) for column in columns] for imt in subject.periods],
    }


def _motions(subject: Subject, layer: str, factor: float = 1) -> _FieldAt:
    return lambda imt: subject.motion(f"{imt}/{layer}", factor)


def _fields(layer: str, **style: object) -> _FieldAt:
    return lambda imt: field(f"{imt}/{layer}", **style)


def _hazard_columns(subject: Subject) -> Iterator[_Column]:
    yield _Column("IMT", phrase("Motion"), localised, numeric=False)
    if len(subject.curve_classes) > 1:
        meaning = phrase("the site class that gives the largest value")
        yield _Column("class", phrase("Class"), _fields("site_class"), meaning, numeric=False)
    if subject.detailed and subject.targeted:
        yield _Column("beta", "β", _fields("beta"))
    settings = subject.basis.settings
    rates = {imt: rules.targets(settings, imt)[0].uniform_hazard for imt in subject.periods}
    how_often = [hazard_words(rate) for rate in set(rates.values())]
    if len(how_often) > 1:
        how_often = [
            phrase("{how_often} at {motion}", how_often=hazard_words(rate), motion=localised(imt))
            for imt, rate in rates.items()
        ]
    meaning = phrase("the ground motion for {how_often}", how_often=", ".join(how_often))
    yield _Column("uhgm", phrase("Uniform hazard"), _motions(subject, "uhgm"), meaning)


def _risk_columns(subject: Subject) -> Iterator[_Column]:
    """Yield the steps of risk targeting. They are blank at a period that does not take them."""
    settings, targeted = subject.basis.settings, subject.targeted
    if not targeted:
        return

    def column(name: str, heading: str, at: _FieldAt, meaning: str | None = None) -> _Column:
        return _Column(name, heading, lambda imt: at(imt) if imt in targeted else BLANK, meaning)

    meaning = phrase("the risk-targeted value over the uniform hazard")
    yield column("c_r", "C_R", _fields("c_r", **RATIO), meaning)
    meaning = phrase(
        "the ground motion that gives a collapse risk of {risk}, if collapse is {percent}% likely "
        "at it",
        risk=risk_words(settings.target.risk),
        percent=number(100 * settings.target.probability_at_design),
    )
    yield column("rtgm", phrase("Risk-targeted"), _motions(subject, "rtgm"), meaning)
    if subject.detailed and settings.target.method == "closed-form":
        meaning = phrase(
            "rtgm by the risk integral, whereas rtgm is by the closed form, with a risk factor of "
            "{factor}",
            factor=number(settings.target.risk_factor),
        )
        yield column("integral", "integral", _motions(subject, "integral"), meaning)
        yield column("off by", "off by", _fields("off_by"))
    for aim in settings.objectives:
        layer, risk = objective_layer(aim.name), risk_words(aim.risk)
        meaning = phrase("the ground motion for that objective's risk of {risk}", risk=risk)
        yield column(layer, aim.name, _motions(subject, layer), meaning)
    if settings.objectives:
        meaning = phrase("the largest of the values for collapse and for the objectives")
        yield column("rtgm_all", phrase("All objectives"), _motions(subject, "rtgm_all"), meaning)
    if settings.objectives and subject.detailed:
        names = ["collapse", *(aim.name for aim in settings.objectives)]
        yield column("objective", "objective", _fields("governing_objective", names=names))


def _cap_columns(subject: Subject) -> Iterator[_Column]:
    meaning = phrase("the factor for the direction of strongest shaking")
    yield _Column("d", phrase("Factor d"), _fields("directivity", digits=4), meaning)
    capped = subject.basis.settings.deterministic.has_motions
    if capped:
        at, meaning = _motions(subject, "deterministic"), phrase("the scenario's ground motion")
        yield _Column("deterministic", phrase("Deterministic"), at, meaning)
    if subject.basis.names_sources:
        meaning = phrase("the seismic source of that scenario, if any reaches the site")
        yield _Column("source", phrase("From source"), _fields(GOVERNING_SOURCE), meaning, False)
    if _has_limits(subject) and (capped or subject.detailed):
        meaning = phrase("the least that a deterministic cap may leave, wherever one is set")
        yield _Column(
            "lower_limit", phrase("Lower limit"), _motions(subject, "lower_limit"), meaning
        )
    if _has_minimum(subject):
        meaning = phrase("the least value that the code allows, wherever it sets one")
        yield _Column("minimum", phrase("Minimum"), _motions(subject, "minimum"), meaning)


def _result_columns(subject: Subject) -> Iterator[_Column]:
    name, capped = subject.motion_name, subject.basis.settings.deterministic.has_motions

    def mapped(imt: Imt) -> Node:
        value, symbol = subject.motion(f"{imt}/mce_r"), subject.symbol_at(imt)
        if symbol == name or subject.detailed:
            return value
        return slots(phrase("{value} ({symbol})"), value=value, symbol=symbol)

    yield _Column("mce_r", name, mapped, _formula(subject))
    if (factor := design_factor(subject)) and factor != 1:
        at = _motions(subject, "mce_r", factor)
        formula = f"{localised(printed_factor(factor))} × {name}"
        yield _Column("design", phrase("Design"), at, formula)
    if capped:
        names = list(GOVERNED_BY if subject.detailed else map(governing_words, GOVERNED_BY))
        at = _fields("governed_by", names=names)
        yield _Column("governed_by", phrase("Governed by"), at, numeric=False)
    if capped and subject.detailed and subject.targeted:
        meaning = phrase("the annual collapse rate of a building designed to mce_r")
        yield _Column("collapse_risk", "collapse_risk", _fields("printed_risk"), meaning)
    if subject.detailed:
        yield _Column("flags", "flags", _fields("flag_labels"), numeric=False)


def _has_limits(subject: Subject) -> bool:
    return any(of.rule.lower_limit is not None for of in subject.chosen.spectrum)


def _has_minimum(subject: Subject) -> bool:
    return any(of.rule.minimum is not None for of in subject.chosen.spectrum)


def _formula(subject: Subject) -> str:
    """Return the equation of the mapped value, in the names of the columns."""
    value = phrase("uniform hazard")
    if subject.targeted:
        has_objectives = subject.basis.settings.objectives
        value = phrase("all objectives") if has_objectives else phrase("risk-targeted")
    formula = f"d × {value}"
    if subject.basis.settings.deterministic.has_motions:
        cap = f"d × {phrase('deterministic')}"
        if _has_limits(subject):
            cap = f"max({cap}, {phrase('lower limit')})"
        formula = f"min({formula}, {cap})"
    return f"max({formula}, {phrase('minimum')})" if _has_minimum(subject) else formula
