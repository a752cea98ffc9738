"""What a reader of the numbers has to know: each caveat, and the reason for each blank."""

from collections.abc import Callable, Iterator

import numpy as np

from rtgm_cli.codes.code import Code
from rtgm_cli.codes.parameters import explain_design_flags
from rtgm_cli.core.flags import Flag
from rtgm_cli.editions.labels import target_summary, uniform_hazard_note
from rtgm_cli.editions.wording import flag_meaning, flag_name
from rtgm_cli.language import localised, number, phrase, retold
from rtgm_cli.maps.values.chosen_class import borrowed_curves
from rtgm_cli.maps.values.evaluator import DesignBasis
from rtgm_cli.maps.values.vs30_classes import boundaries_note, near_range
from rtgm_cli.publish.answer.fill import Node, Test, blank, field, given, listing, only_if, slots
from rtgm_cli.publish.answer.form.lines import design_factor, two_period_anchors
from rtgm_cli.publish.answer.form.subject import Subject
from rtgm_cli.publish.answer.site_class import ASCE_STUDY_CLASS, study_class_names

_ADVICE: dict[Flag, Node | str] = {
    Flag.POOR_FIT: "Set target.method to integral.",
    Flag.EDGE: slots("It is {distance} from the nearest site.", distance=field("edge_distance")),
}


def notes(subject: Subject) -> Iterator[Node]:
    """Yield the notes, with the cautions first."""
    every = [
        _note(note.kind, note.text, caution=True)
        for note in subject.basis.notes
        if not note.only_maps and any(note.concerns(*of.labels) for of in subject.chosen.needs)
    ]
    every += _vs30_notes(subject)
    every += _place_notes(subject)
    if subject.basis.design:
        every += _class_notes(subject, subject.basis.design)
        every += _design_notes(subject, subject.basis.design.code)
    every += _table_notes(subject)
    yield from sorted(every, key=lambda note: not note["caution"])
    yield _note("target", target_summary(subject.basis.settings), standing=True)
    words = phrase(
        "These are mapped values. They do not replace a site study where the code asks for one."
    )
    yield _note("mapped", words, standing=True)


def _note(
    name: str,
    text: Node | str,
    *tests: Test,
    caution: bool = False,
    standing: bool = False,
    advice: Node | str | None = None,
) -> Node:
    """A `standing` note is on the method, not on this site. `advice` is only for a terminal."""
    note = {"name": name, "text": text, "caution": caution, "standing": standing, "advice": advice}
    return only_if(note, *tests)


def _motions_where(subject: Subject, tests: Callable[[str], list[Test]]) -> Node:
    return listing(only_if(localised(imt), *tests(str(imt))) for imt in subject.periods)


def _place_notes(subject: Subject) -> Iterator[Node]:
    words = phrase("The site is outside the mapped region, where the maps give no value.")
    yield _note("outside_region", words, ["outside_region", "is", 1], caution=True)
    empty = _motions_where(subject, lambda imt: [blank(f"{imt}/mce_r")])
    words = phrase("The hazard data have no curve here for {motions}, so there is no value.")
    yield _note("no_value", slots(words, motions=empty), caution=True)
    for flag in Flag:
        text = slots(
            phrase("Flag {name} at {motions}: {meaning}."),
            name=flag_name(flag.label),
            motions=listing(
                only_if(localised(imt), [f"{imt}/flags", "bit", flag.value])
                for imt in subject.periods
            ),
            meaning=flag_meaning(flag.label),
        )
        yield _note(flag.label, text, caution=True, advice=_ADVICE.get(flag))


def _vs30_notes(subject: Subject) -> Iterator[Node]:
    """Yield what is doubtful in the step from a stated Vs30 to its class."""
    code, vs30 = subject.code, subject.chosen.spectrum[0].vs30
    if code and code.boundaries_of and (note := boundaries_note(code)) not in subject.basis.notes:
        yield _note(note.kind, note.text, given("vs30"), caution=True)
    if vs30 and not code:
        typical = [of.vs30 for of in subject.basis.slices if of.vs30]
        least, most = map(float, near_range(np.array(vs30), typical))
        words = phrase("No site class is near {stated} m/s. These values are for {vs30} m/s.")
        text = slots(words, stated=field("vs30"), vs30=number(vs30))
        is_far = {"any": [["vs30", "below", least], ["vs30", "above", most]]}
        yield _note("distant_vs30", text, is_far, caution=True)


def _table_notes(subject: Subject) -> Iterator[Node]:
    chosen, classes = subject.chosen, ", ".join(subject.curve_classes)
    if not chosen.has_curves:
        words = phrase(
            "The table of ground motions is that of class {classes}, and not of class {name}.",
            classes=classes,
            name=chosen.name,
        )
        yield _note("other_class", words)
    elif subject.curve_classes != [chosen.name]:
        words = phrase("The spectrum is from the curves of class {classes}.", classes=classes)
        yield _note("other_class", words)
    no_ratio = listing(
        only_if(localised(imt), blank(f"{imt}/c_r"), given(f"{imt}/mce_r"))
        for imt in subject.targeted
    )
    words = phrase("There is no C_R at {motions}, as the hazard at a site used counts as 0.")
    yield _note("no_c_r", slots(words, motions=no_ratio))
    for imt in subject.periods if subject.targeted else ():
        if imt not in subject.targeted:
            words = uniform_hazard_note(imt, subject.symbol_at(imt))
            yield _note("uniform_hazard", words, standing=True)


def _class_notes(subject: Subject, design: DesignBasis) -> Iterator[Node]:
    """Yield why the class lacks some design parameters everywhere, or whose curves give them."""
    chosen, code = subject.chosen, design.code
    if chosen.name in study_class_names(code) and not chosen.has_curves:
        yield _note("site_study", _study_words(code, chosen.name), caution=True)
    elif design.classes and not chosen.design_class:
        words = phrase(
            "Class {name} has no site coefficients. For the parameters that need them, choose one "
            "of {classes}.",
            name=chosen.name,
            classes=", ".join(design.classes),
        )
        yield _note("no_coefficients", words, advice="Pass it as --site-class.")
    is_explained = design.classes and not chosen.design_class  # by one of the notes above
    if not is_explained and (gaps := design.gaps(chosen.design_class)):
        missing = tuple(name for name in code.parameters if name not in subject.parameters)
        words = phrase(
            "The hazard data lack the periods or the ground that these need: {symbols}.",
            symbols=subject.symbols(missing),
        )
        yield _note("left_out", words, advice=" ".join(gaps))
    for words in borrowed_curves(design, chosen) if chosen.design_class else ():
        yield _note("borrowed_curves", retold(words))


def _study_words(code: Code, site_class: str) -> str:
    if code.name and site_class == ASCE_STUDY_CLASS:
        return phrase(
            "Class {name} is ground that may fail or amplify shaking greatly: soil that can "
            "liquefy, quick or sensitive clay, peat, or a great depth of soft or very plastic "
            "clay. No Vs30 tells it. The code asks for a site study of its response, so only the "
            "values on rock are given.",
            name=site_class,
        )
    return phrase(
        "The code asks for a site study on class {name}, so only the values on rock are given.",
        name=site_class,
    )


def _design_notes(subject: Subject, code: Code) -> Iterator[Node]:
    for flag in code.flags:
        (words,) = explain_design_flags(flag)
        yield _note(flag.label, phrase(words), ["design_flags", "bit", flag.value], caution=True)
    yield from _beside_notes(subject, code)
    wanted = code.spectrum.periods if code.spectrum and design_factor(subject) else ()
    if lacking := sorted(set(wanted) - {imt.period for imt in subject.periods}):
        words = phrase(
            "The multi-period spectrum lacks some of the code's periods ({periods} s). Straight "
            "lines across those gaps may be too low.",
            periods="; ".join(map(number, lacking)),
        )
        yield _note("missing_periods", words, caution=True)
    if code.categories and code.categories.name in subject.parameters:
        words = phrase("There is no design category, as a parameter that sets it has no value.")
        yield _note("no_category", words, blank("category"))
    if not (anchors := two_period_anchors(subject)):
        return
    words = phrase(
        "T0, Ts and the two-period spectra need a value above 0 for each of {symbols}.",
        symbols=subject.symbols(anchors),
    )
    yield _note("no_corners", words, blank("ts"))
    words = phrase(
        "The edition gives no T_L here. Without it a two-period spectrum falls as 1 / T at all "
        "long periods, which errs on the high side."
    )
    yield _note("no_long_period", words, blank("tl"), standing=True)
    if design_factor(subject):
        words = phrase(
            "There are two design spectra. The multi-period one follows the table, and is the one "
            "in a spectrum file. The two-period one is drawn from two values ({symbols}), and may "
            "be lower.",
            symbols=subject.symbols(anchors),
        )
        yield _note("two_spectra", words, given("ts"), standing=True)


def _beside_notes(subject: Subject, code: Code) -> Iterator[Node]:
    """Yield the steps to a parameter that no row of the table ends in, as ASCE 7-22's PGA_M."""
    mapped, site_class = code.beside_spectrum, subject.chosen.design_class
    if not (mapped and site_class and mapped.site_name in subject.parameters):
        return
    words = phrase("{symbol} is the uniform hazard at {motion}, without C_R or the factor d.")
    if subject.basis.settings.deterministic.has_motions:
        words = phrase(
            "{symbol} is the uniform hazard at {motion}, capped at the larger of the deterministic "
            "value and {limits}, without C_R or the factor d."
        )
    limits = (
        phrase(
            "{limit} {unit} on class {name}",
            limit=number(code.unit_scale * mapped.lower_limits[name], digits=3),
            unit=subject.unit,
            name=name,
        )
        for name in code.members(site_class)
        if name in mapped.lower_limits
    )
    symbol = code.parameters[str(mapped.site_name)].symbol
    text = slots(words, symbol=symbol, motion=localised(mapped.imt), limits=", ".join(limits))
    yield _note("beside_spectrum", text, standing=True)
