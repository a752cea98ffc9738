"""The design values: a code's parameters, corner periods and category, or else the mapped ones."""

from collections.abc import Iterator

from rtgm_cli.codes.code import Code
from rtgm_cli.language import number, phrase, retold
from rtgm_cli.publish.answer.fill import Node, field, given, only_if, slots
from rtgm_cli.publish.answer.form.lines import fixed_corners, two_period_anchors
from rtgm_cli.publish.answer.form.subject import RATIO, SECONDS, Subject

_MOST_HEADLINES = 4
_USUAL_PERIODS = (0, 0.2, 1)


def design_section(subject: Subject) -> Node:
    code = subject.code
    if not (code and subject.parameters):
        return {"title": phrase("Design values"), "rows": list(_mapped_rows(subject))}
    rows = [
        *_parameter_rows(subject, code),
        *_corner_rows(subject),
        *_importance_rows(subject, code),
    ]
    return {"title": phrase("Design values by {code}", code=code.title), "rows": rows}


def _row(
    name: str, symbol: str, value: Node | str, unit: str, meaning: Node | str, *, headline: bool
) -> Node:
    shown_unit: Node | str | None = unit or None
    if unit and isinstance(value, dict):
        shown_unit = only_if(unit, given(value["key"]))
    row = {"name": name, "symbol": symbol, "value": value, "unit": shown_unit}
    return row | {"meaning": meaning, "headline": headline}


def _mapped_rows(subject: Subject) -> Iterator[Node]:
    """With no parameters, the design values are those at the periods that codes most often use."""
    imts = list(subject.periods)
    if len(imts) > _MOST_HEADLINES:
        imts = [imt for imt in imts if imt.period in _USUAL_PERIODS] or imts[:_MOST_HEADLINES]
    for imt in imts:
        key, meaning = f"{imt}/mce_r", phrase("peak ground acceleration")
        if imt.period:
            meaning = phrase("spectral acceleration at {period} s", period=number(imt.period))
        symbol = subject.symbol_at(imt)
        yield _row(key, symbol, subject.motion(key), subject.unit, meaning, headline=True)


def _parameter_rows(subject: Subject, code: Code) -> Iterator[Node]:
    ends = {of.design_name or of.site_name or of.name for of in code.quantities}
    headlines = ends.intersection(subject.parameters) or set(subject.parameters)
    for name in subject.parameters:
        parameter = code.parameters[name]
        if parameter.role == "category":
            continue
        meaning = retold(parameter.description)
        if parameter.working:
            working = retold(parameter.working)
            meaning = phrase("{meaning}: {working}", meaning=meaning, working=working)
        is_motion = parameter.units == "g"
        value = subject.motion(name) if is_motion else field(name, **RATIO)
        unit = subject.unit if is_motion else ""
        yield _row(name, parameter.symbol, value, unit, meaning, headline=name in headlines)


def _corner_rows(subject: Subject) -> Iterator[Node]:
    start, end = phrase("the spectrum's plateau starts"), phrase("the spectrum's plateau ends")
    transition = phrase("long-period transition, beyond which the spectrum falls as 1 / T²")
    if anchors := two_period_anchors(subject):
        short, long = (subject.symbols((name,)) for name in anchors)
        both = phrase("{meaning}: {working}")
        rows = {
            "t0": ("T0", slots(both, meaning=start, working=f"{number(0.2)} × Ts"), SECONDS),
            "ts": ("Ts", slots(both, meaning=end, working=f"{long} / {short}"), SECONDS),
            "tl": ("T_L", slots(transition), {}),
        }
        for name, (symbol, meaning, style) in rows.items():
            yield _row(name, symbol, field(name, **style), "s", meaning, headline=False)
    named = zip(("TB", "TC", "TD"), fixed_corners(subject), (start, end, transition), strict=False)
    for symbol, period, words in named:
        row = _row(symbol.lower(), symbol, number(period), "s", words, headline=False)
        yield row | {"seconds": period}


def _importance_rows(subject: Subject, code: Code) -> Iterator[Node]:
    importance = field("risk_category")
    if code.importance and subject.chosen.design_class:
        words = phrase("importance factor for {importance}: it is for the forces, and not applied")
        if code.importance.scales == "motion":
            words = phrase("importance factor for {importance}: only the spectrum includes it")
        factor, meaning = field("importance_factor"), slots(words, importance=importance)
        yield _row("importance_factor", phrase("Importance"), factor, "", meaning, headline=False)
    if code.categories and code.categories.name in subject.parameters:
        name, meaning = code.categories.name, slots(phrase("seismic design category"))
        if code.importance:
            words = phrase("seismic design category, for risk category {importance}")
            meaning = slots(words, importance=importance)
        yield _row(
            name, code.parameters[name].symbol, field("category"), "", meaning, headline=True
        )
