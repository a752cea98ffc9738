"""The spectra of an answer. Each is a line through points, or else has a code's shape."""

from collections.abc import Iterator, Sequence

from rtgm_cli.language import phrase
from rtgm_cli.publish.answer.fill import Node, given, only_if
from rtgm_cli.publish.answer.form.subject import Subject

_LEAST_JOINED = 4  # a line through two or three periods would pass for a spectrum
_TWO_PERIOD_START = 0.4  # of the plateau


def spectra_section(subject: Subject) -> Node:
    lines = [*_mapped_lines(subject), *_anchored_lines(subject), *_shaped_lines(subject)]
    return {
        "title": phrase("Response spectra"),
        "period_label": phrase("Period (s)"),
        "motion_label": phrase("Acceleration ({unit})", unit=subject.unit),
        "scale": subject.code.unit_scale if subject.code else 1,
        "lines": lines,
    }


def two_period_anchors(subject: Subject) -> tuple[str, ...]:
    """Return the names of SDS and SD1, if the class has a two-period spectrum."""
    spectrum = subject.code.spectrum if subject.code else None
    names = spectrum.two_period_anchors if spectrum else ()
    return names if _has(subject, names) else ()


def fixed_corners(subject: Subject) -> Sequence[float]:
    """Return TB, TC and any TD, if the class has a spectrum with one anchor."""
    spectrum = subject.code.spectrum if subject.code else None
    if spectrum is None or spectrum.shape != "one-anchor" or not _has(subject, spectrum.anchors):
        return ()
    return spectrum.corners.get(subject.chosen.design_class or "", ())


def design_factor(subject: Subject) -> float | None:
    """Return the factor on the mapped values, if they make the design spectrum period by period."""
    spectrum = subject.code.spectrum if subject.code else None
    if spectrum and spectrum.shape == "multi-period" and not spectrum.anchors:
        return spectrum.design_factor if subject.chosen.has_curves else None
    return None


def _has(subject: Subject, names: Sequence[str]) -> bool:
    return bool(names and subject.chosen.design_class) and set(names) <= set(subject.parameters)


def _scaled(subject: Subject, key: str, scale: float = 1) -> Node:
    """Return an ordinate of the code's spectrum, with any importance factor that it takes."""
    importance = subject.code.importance if subject.code else None
    times = {"times": "importance_factor"} if importance and importance.scales == "motion" else {}
    return {"raw": key, "scale": scale, **times}


def _label(spectrum: str, site_class: str) -> str:
    if not site_class:
        return spectrum
    return phrase("{spectrum}, class {name}", spectrum=spectrum, name=site_class)


def _through(name: str, label: str, column: str | None, points: dict[float, Node]) -> Node:
    joined = len(points) >= _LEAST_JOINED
    return {"name": name, "label": label, "column": column if joined else None} | {
        "joined": joined,
        "points": [{"period": period, "value": value} for period, value in points.items()],
    }


def _mapped_lines(subject: Subject) -> Iterator[Node]:
    """Yield the mapped values, and any design spectrum that is a multiple of them."""
    chosen, name, factor = subject.chosen, subject.motion_name, design_factor(subject)
    keys = {imt.period: f"{imt}/mce_r" for imt in subject.targeted or subject.periods}
    site_class = chosen.name if chosen.has_curves else subject.curve_classes[0]
    mapped = {period: {"raw": key} for period, key in keys.items()}
    if factor is None:
        column = None if subject.code else "design"
        yield _through("mapped", _label(name, site_class), column, mapped)
        return
    if factor != 1:
        label = _label(phrase("multi-period {motion}", motion=name), site_class)
        yield _through("mapped", label, "mce_r", mapped)
    design = {period: _scaled(subject, key, factor) for period, key in keys.items()}
    yield _through("design", _label(phrase("multi-period design"), site_class), "design", design)


def _anchored_lines(subject: Subject) -> Iterator[Node]:
    """Yield the spectra that join a code's own parameters, one to a period."""
    spectrum = subject.code.spectrum if subject.code else None
    if spectrum is None or spectrum.shape != "multi-period":
        return
    for column, words, names in (
        ("mce_r", subject.motion_name, spectrum.site_anchors),
        ("design", phrase("design"), spectrum.anchors),
    ):
        if _has(subject, names):
            points = dict(zip(spectrum.periods, (_scaled(subject, n) for n in names), strict=True))
            line = _through(column, _label(words, subject.chosen.name), column, points)
            yield only_if(line | {"joined": True, "column": column}, *map(given, names))


def _shaped_lines(subject: Subject) -> Iterator[Node]:
    """Yield the spectra that rise to a plateau and then fall, on the site and for design."""
    code, corners = subject.code, fixed_corners(subject)
    anchors = code.spectrum.anchors if code and code.spectrum and corners else ()
    if not (code and code.spectrum and (anchors := anchors or two_period_anchors(subject))):
        return
    spectrum, name = code.spectrum, subject.motion_name
    on_site = {of.design_name: of.site_name for of in code.quantities if of.design_factor != 1}
    periods: Sequence[Node | float | None]
    if corners:
        start, plateau, periods = 1.0, spectrum.plateau, [*corners, None][:3]
        labels = phrase("before the design factor"), phrase("code spectrum")
    else:
        start, plateau = _TWO_PERIOD_START, 1.0
        periods = [{"raw": key} for key in ("t0", "ts", "tl")]
        labels = phrase("two-period {motion}", motion=name), phrase("two-period design")
    # With unlike design factors, the spectrum before them would have other corners.
    is_alike = len({of.design_factor for of in code.quantities if of.design_name in anchors}) == 1
    keys = on_site.get(anchors[0]) if is_alike else None, anchors[0]
    for column, words, key in zip(("mce_r", "design"), labels, keys, strict=True):
        if key is None:
            continue
        shape: Node = {
            "start": _scaled(subject, key, start),
            "plateau": _scaled(subject, key, plateau),
        }
        shape |= dict(zip(("plateau_from", "plateau_to", "long_period"), periods, strict=True))
        line = {
            "name": f"shaped_{column}",
            "label": _label(words, subject.chosen.name),
            "column": None if spectrum.shape == "multi-period" else column,
            "shape": shape | {"last_period": spectrum.last_period},
        }
        yield only_if(line, given(key if corners else "ts"))
