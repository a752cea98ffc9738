"""What an atlas says before its sheets: how the edition was made, in words for a reader."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import zip_longest
from pathlib import PurePath
from typing import Any

from rtgm_cli.codes.code import Code
from rtgm_cli.core.rates import parse_rate
from rtgm_cli.editions.edition import Edition
from rtgm_cli.editions.labels import Labels
from rtgm_cli.editions.product import MapKey
from rtgm_cli.editions.records.notes import edition_notes
from rtgm_cli.editions.wording import (
    FLAG_MEANINGS,
    capitalised,
    flag_meaning,
    flag_name,
    hazard_words,
    metadata,
    risk_words,
    worded,
)
from rtgm_cli.language import localised, marked, number, phrase, retold
from rtgm_cli.publish.sheets.contents import Sheet, speed_words
from rtgm_cli.publish.sheets.words import motion_words, quantity, what_changed

Rows = list[tuple[str, str]]
_Record = Mapping[str, Any]
_MOST_INPUTS = 16
_MOST_LIMITS = 12
_LAYOUTS = {
    "lattice": marked("on a regular grid"),
    "mesh": marked("on a mesh"),
    "scattered": marked("at scattered places"),
}


def opening_sections(edition: Edition, sheets: Sequence[Sheet]) -> dict[str, Rows]:
    """Return rows of a name and its words, under their headings. None is empty."""
    attributes, record = worded(edition.product.attributes), edition.record
    config, labels = record.get("config") or {}, Labels.of(edition)
    sections = {
        phrase("Edition"): [
            *metadata(attributes).items(),
            (phrase("Made with"), attributes.get("history", "")),
        ],
        phrase("Caveats"): [(phrase("Note"), note.text) for note in edition_notes(record)],
        phrase("What was changed"): what_changed(edition),
        phrase("Cases"): [
            (case["key"], _spell(case["value"])) for case in record.get("cases") or ()
        ],
        phrase("Basis"): [
            *_target(config, labels.code),
            *_cap(config, record.get("slices") or (), labels.code),
        ],
        phrase("Coverage"): _coverage(edition),
        phrase("Sheets"): _contents(labels, sheets),
        phrase("Flagged results"): list(_flags(record)),
        phrase("Input files"): _inputs(record.get("inputs") or []),
    }
    filled = {heading: [row for row in rows if row[1]] for heading, rows in sections.items()}
    return {heading: rows for heading, rows in filled.items() if rows}


def _target(config: _Record, code: Code | None) -> Rows:
    target = config.get("target") or {}
    rows = [(phrase("Building code"), code.title if code else "")]
    if code and all(mapped.rate for mapped in code.quantities):  # it has no target of risk
        return rows + [
            (code.symbols[mapped.name], hazard_words(mapped.rate or 0))
            for mapped in code.quantities
        ]
    chance, factor = target.get("probability_at_design"), target.get("risk_factor")
    methods = {"integral": phrase("The risk integral"), "closed-form": phrase("The closed form")}
    if risk := target.get("risk"):
        rows.append((phrase("Target risk of collapse"), risk_words(parse_rate(risk))))
    if chance:
        words = phrase("{percent}% probability", percent=number(100 * chance))
        rows.append((phrase("Collapse at the design value"), words))
    rows += [
        (phrase("Fragility dispersion, β"), _spell(target.get("beta"))),
        (phrase("Uniform hazard"), retold(_spell(target.get("uniform_hazard")))),
        (phrase("Method"), methods.get(target.get("method", ""), "")),
        (phrase("Factor on the risk"), _spell(factor) if factor != 1 else ""),
    ]
    for aim in config.get("objectives") or ():
        stated = aim | {"name": None, "risk": risk_words(parse_rate(aim["risk"]))}
        rows.append((phrase("Objective {name}", name=aim["name"]), _spell(stated)))
    return rows


def _cap(config: _Record, slices: Sequence[_Record], code: Code | None) -> Rows:
    """Return the direction factors and the cap, as each slice's rule applied them."""
    if not slices:
        return []
    cap, words = config.get("deterministic") or {}, phrase("None")
    if cap.get("faults"):
        gmm = cap.get("gmm") or {}
        models = _spell(gmm if len(gmm) > 1 else list(gmm))
        words = phrase(
            "From fault scenarios, at percentile {percentile} of {models}",
            percentile=_spell(cap.get("percentile")),
            models=models,
        )
    elif cap.get("values") and cap.get("scale"):
        words = phrase("From ready-made values, times {scale}", scale=number(cap["scale"]))
    elif cap.get("values"):
        words = phrase("From ready-made values")
    elif cap.get("scenario"):
        words = phrase("From the disaggregation of the sources")
    rows = [
        (phrase("Direction factor"), _by_imt(slices, "directivity", "")),
        (phrase("Deterministic cap"), words),
    ]
    limited = [of for of in slices if of["rule"].get("lower_limit")]
    for name in dict.fromkeys(of["site_class"] for of in limited):
        of_class = [of for of in limited if of["site_class"] == name]
        label = phrase("Lower limit, class {name}", name=name) if name else phrase("Lower limit")
        unit, scale = (code.unit_label, code.unit_scale) if code else ("g", 1)
        rows.append((label, _by_imt(of_class, "lower_limit", f" {unit}", scale)))
    return rows


def _by_imt(slices: Iterable[_Record], name: str, unit: str, scale: float = 1) -> str:
    values = {of["imt"]: scale * of["rule"][name] for of in slices}
    least, most = (number(end(values.values()), digits=4) + unit for end in (min, max))
    if least == most:
        return least
    if len(values) > _MOST_LIMITS:
        return phrase("From {least} to {most}, by period", least=least, most=most)
    return ", ".join(
        phrase("{value} at {motion}", value=number(value, digits=4) + unit, motion=localised(imt))
        for imt, value in values.items()
    )


def _coverage(edition: Edition) -> Rows:
    axes, grid, rows = edition.product.axes, edition.record.get("grid") or {}, []
    if "period" in axes:
        imts = axes["period"].labels
        words = [motion_words(edition, imt) if len(imts) < 4 else localised(imt) for imt in imts]
        rows.append(
            (phrase("Ground motions"), capitalised(("; " if len(imts) < 4 else ", ").join(words)))
        )
    if classes := axes.get("site_class"):
        speeds = map(speed_words, classes.vs30 or ())
        named = zip_longest(classes.labels, speeds, fillvalue="")
        texts = (f"{name} ({speed})" if name and speed else name + speed for name, speed in named)
        rows.append((phrase("Site classes"), ", ".join(texts)))
    if "sites" in grid:
        count, layout = number(grid["sites"], grouped=True), _LAYOUTS.get(grid["layout"], "")
        rows.append((phrase("Hazard sites"), f"{count}, {phrase(layout)}"))
    if "cell_size" in grid:
        size = " × ".join(dict.fromkeys(map(number, grid["cell_size"])))
        size += "°" if getattr(edition.product.support, "is_geographic", False) else ""
        shape = {side: number(grid[side], grouped=True) for side in ("columns", "rows")}
        cells = phrase(
            "{columns} by {rows} cells of {size}, in {crs}", size=size, crs=grid["crs"], **shape
        )
        rows.append((phrase("Raster"), cells))
    return rows


def _contents(labels: Labels, sheets: Sequence[Sheet]) -> Rows:
    numbers: dict[str, list[int]] = {}
    for place, sheet in enumerate(sheets, start=1):
        numbers.setdefault(sheet.layer, []).append(place)
    rows = []
    for name, found in numbers.items():
        words = marked("Sheets {first} to {last}") if len(found) > 1 else marked("Sheet {first}")
        span = phrase(words, first=str(found[0]), last=str(found[-1]))
        rows.append((span, quantity(labels, MapKey(name))))
    areas = dict.fromkeys(sheet.area for sheet in sheets if sheet.area)
    return [*rows, (phrase("Closer sheets"), ", ".join(areas))]


def _flags(record: _Record) -> Iterator[tuple[str, str]]:
    """Yield each flag's count over all the sites of every slice, with its meaning."""
    for name, count in (record.get("flags") or {}).items():
        if count:
            curves = (
                phrase("{count} curves", count=number(count, grouped=True))
                if count > 1
                else phrase("1 curve")
            )
            words = f"{curves}: {flag_meaning(name)}" if name in FLAG_MEANINGS else curves
            yield capitalised(flag_name(name)), words


def _inputs(inputs: Sequence[_Record]) -> Rows:
    """Name the files without their paths. Those of one name keep their own folder."""
    if len(inputs) > _MOST_INPUTS:
        files = phrase("{count} files", count=number(len(inputs), grouped=True))
        return [(files, phrase("The edition's manifest lists them, with checksums."))]
    counts, rows = Counter(PurePath(file["path"]).name for file in inputs), []
    for file in inputs:
        path = PurePath(file["path"])
        name = "/".join(path.parts[-2 if counts[path.name] > 1 else -1 :])
        checksum = f"SHA-256 {file['sha256'][:16]}…"
        rows.append((": ".join(filter(None, [phrase(file.get("role") or ""), name])), checksum))
    return rows


def _spell(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(
            f"{retold(key)}: {_spell(item)}" for key, item in value.items() if item is not None
        )
    if isinstance(value, list):
        return ", ".join(map(_spell, value))
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return number(value, digits=10)
    return "" if value is None else str(value)
