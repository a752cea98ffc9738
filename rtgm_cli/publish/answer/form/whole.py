"""The whole form of an answer, and its rows about the site."""

from collections.abc import Iterator

from rtgm_cli.language import decimal_sign, number, phrase
from rtgm_cli.maps.values.chosen_class import ChosenClass
from rtgm_cli.publish.answer.answer import AnswerBasis
from rtgm_cli.publish.answer.fill import Node, field, given, listing, only_if, slots
from rtgm_cli.publish.answer.form.design import design_section
from rtgm_cli.publish.answer.form.lines import spectra_section
from rtgm_cli.publish.answer.form.notes import notes
from rtgm_cli.publish.answer.form.steps import steps_section
from rtgm_cli.publish.answer.form.subject import Subject


def answer_form(basis: AnswerBasis, chosen: ChosenClass, *, detailed: bool = False) -> Node:
    """Return the form for one site class. A `detailed` one has the terminal's further columns."""
    subject = Subject(basis, chosen, detailed)
    return {
        "decimal_mark": decimal_sign(),
        "heading": phrase("Seismic design values for one site"),
        "caveat": basis.settings.output.metadata.get("comment", ""),
        "site": {"title": phrase("Site"), "rows": list(_site_rows(subject))},
        "design": design_section(subject),
        "spectra": spectra_section(subject),
        "steps": steps_section(subject),
        "notes": list(notes(subject)),
    }


def _site_rows(subject: Subject) -> Iterator[Node]:
    code, chosen = subject.code, subject.chosen
    yield only_if(_row("project", phrase("Project"), field("project")), given("project"))
    yield only_if(_row("date", phrase("Date"), field("date")), given("date"))
    yield only_if(_row("position", phrase("Position"), _position()), given("lat"))
    yield _row("site_class", phrase("Site class"), _site_class(chosen.name))
    if subject.curve_classes == [chosen.name] and (vs30 := chosen.spectrum[0].vs30):
        words = phrase("a Vs30 of {vs30} m/s", vs30=number(vs30))
        yield _row("vs30", phrase("Hazard for"), words)
    if code and code.importance:
        label = phrase("Risk category") if code.categories else phrase("Importance class")
        yield _row("risk_category", label, field("risk_category"))


def _row(name: str, label: str, text: Node | str) -> Node:
    return {"name": name, "label": label, "text": text}


def _position() -> Node:
    def degrees(key: str, positive: str, negative: str) -> Node:
        size = field(f"abs_{key}", digits=10)
        not_negative = {"any": [[key, "above", 0], [key, "is", 0]]}
        return listing(
            [
                only_if(slots(positive, degrees=size), not_negative),
                only_if(slots(negative, degrees=size), [key, "below", 0]),
            ]
        )

    return slots(
        phrase("{latitude}, {longitude} (WGS84)"),
        latitude=degrees("lat", phrase("{degrees}° N"), phrase("{degrees}° S")),
        longitude=degrees("lon", phrase("{degrees}° E"), phrase("{degrees}° W")),
    )


def _site_class(name: str) -> Node | str:
    if not name:
        return phrase("That of the hazard data")
    by_ground = {
        "stated": phrase("{name}, as stated"),
        "vs30": phrase("{name}, for the stated Vs30 of {vs30} m/s"),
        "map": phrase("{name}, from a map of Vs30, not from the site's own ground"),
        "place": phrase("{name}, as the edition lists it for this place"),
        "assumed": phrase("{name}, assumed, as no ground was stated"),
    }
    return listing(
        only_if(slots(words, name=name, vs30=field("vs30")), ["ground", "is", ground])
        for ground, words in by_ground.items()
    )
