"""The site classes that the page offers, and how it finds one for a Vs30 or for a listed place."""

from typing import Any

from rtgm_cli.codes.code import VS30_RANGE
from rtgm_cli.editions.furnishings import Furnishings, PlaceDetails
from rtgm_cli.language import ENGLISH, number, phrase, speaking
from rtgm_cli.maps.values.chosen_class import ChosenClass, ClassChoices
from rtgm_cli.publish.answer.answer import AnswerBasis
from rtgm_cli.publish.answer.form.subject import Subject
from rtgm_cli.publish.answer.form.whole import answer_form
from rtgm_cli.publish.answer.site_class import offered_classes
from rtgm_cli.publish.lookup.columns import LookupColumns
from rtgm_cli.publish.lookup.page_folder import PageFolder
from rtgm_cli.publish.lookup.rules import class_rules

_PLACES_AT_FIRST = 2000  # the rest are loaded when someone searches


def describe_classes(
    columns: LookupColumns, furnishings: Furnishings, folder: PageFolder
) -> dict[str, Any]:
    """Add a file for each choice of `rtgm site --site-class`, with its form and its rules."""
    basis, classes = AnswerBasis.of_run(columns.run), []
    choices = ClassChoices(columns.run.slices, columns.run.basis)
    for at, chosen in enumerate(offered_classes(choices)):
        rules = class_rules(Subject(basis, chosen, detailed=False), columns)
        form = answer_form(basis, chosen)
        with speaking(ENGLISH):  # for the file of values
            english = answer_form(basis, chosen)
        forms = {"form": form, "englishForm": None if english == form else english}
        file = folder.add_data(f"class-{at}", {**forms, "rules": rules})
        classes.append({"name": chosen.name, "label": _label(chosen), "file": file})
    floors = choices.by_vs30.floors
    places = _places(furnishings, choices)
    more = places[_PLACES_AT_FIRST:]
    return {
        "classes": classes,
        "labels": {row["name"]: row["label"] for row in form["site"]["rows"]},
        "rock": choices.rock,
        "usualClass": _usual_class(choices),
        "vs30": {"floors": [*floors.items()], "range": VS30_RANGE} if floors else None,
        "places": places[:_PLACES_AT_FIRST],
        "morePlaces": folder.add_data("places", {"places": more}) if more else None,
    }


def _label(chosen: ChosenClass) -> str:
    if vs30 := next((of.vs30 for of in chosen.spectrum if of.site_class == chosen.name), None):
        return phrase("{name} ({vs30} m/s)", name=chosen.name, vs30=number(vs30))
    return chosen.name


def _usual_class(choices: ClassChoices) -> str | None:
    """Return the class for unknown ground; None if the reader must choose.

    Under a code that is its default class, and never rock, whose values may be half as large.
    """
    basis = choices.basis
    if basis is None or len(set(basis.classes) - set(basis.code.study_classes)) < 2:
        return choices.rock
    return next((name for name in basis.classes if name.lower().endswith("default")), None)


def _places(furnishings: Furnishings, choices: ClassChoices) -> list[list[Any]]:
    """Return each named place, with its position, and any province, class and Vs30."""
    details, places = furnishings.details or [PlaceDetails()] * len(furnishings.names), []
    positions = furnishings.places.round(6).tolist()
    for name, position, detail in zip(furnishings.names, positions, details, strict=True):
        if name:
            spelt = detail._replace(site_class=choices.spelt(detail.site_class))
            places.append([name, *position, *(spelt if any(detail) else ())])
    return places
