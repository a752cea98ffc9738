"""What an atlas says before its sheets: how the edition was made, in words for a reader."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import zip_longest
from pathlib import PurePath
from typing import Any

from rtgm_cli.config.code.presets import CODES
from rtgm_cli.editions.edition import Edition
from rtgm_cli.editions.wording import FLAG_MEANINGS, capitalised, metadata
from rtgm_cli.publish.sheets.contents import Sheet
from rtgm_cli.publish.sheets.words import layer_title, motion_words, what_changed

Rows = list[tuple[str, str]]
_Record = Mapping[str, Any]
_MOST_INPUTS = 16
_MOST_LIMITS = 12
_LAYOUTS = {"lattice": "on a regular grid", "mesh": "on a mesh", "scattered": "at scattered places"}


def opening_sections(edition: Edition, sheets: Sequence[Sheet]) -> dict[str, Rows]:
    """Return rows of a name and its words, under their headings. None is empty."""
    attributes, record = edition.product.attributes, edition.record
    config = record.get("config") or {}
    sections = {
        "Edition": [*metadata(attributes).items(), ("Made with", attributes.get("history", ""))],
        "What was changed": what_changed(edition),
        "Cases": [(case["key"], _spell(case["value"])) for case in record.get("cases") or ()],
        "Basis": [*_target(config), *_cap(config, record.get("slices") or ())],
        "Coverage": _coverage(edition),
        "Sheets": _contents(edition, sheets),
        "Flagged results": list(_flags(record)),
        "Input files": _inputs(record.get("inputs") or []),
    }
    filled = {heading: [row for row in rows if row[1]] for heading, rows in sections.items()}
    return {heading: rows for heading, rows in filled.items() if rows}


def _target(config: _Record) -> Rows:
    target, code = config.get("target") or {}, config.get("code")
    chance, factor = target.get("probability_at_design"), target.get("risk_factor")
    methods = {"integral": "The risk integral", "closed-form": "The closed form"}
    objectives = config.get("objectives") or ()
    return [
        ("Building code", code["title"])
        if isinstance(code, dict)
        else ("Code preset", CODES[str(code)].title if code in CODES else ""),
        ("Target risk of collapse", _spell(target.get("risk"))),
        ("Collapse at the design value", f"{100 * chance:g}% probability" if chance else ""),
        ("Fragility dispersion, β", _spell(target.get("beta"))),
        ("Uniform hazard", _spell(target.get("uniform_hazard"))),
        ("Method", methods.get(target.get("method", ""), "")),
        ("Factor on the risk", _spell(factor) if factor != 1 else ""),
        *((f"Objective {aim['name']}", _spell({**aim, "name": None})) for aim in objectives),
    ]


def _cap(config: _Record, slices: Sequence[_Record]) -> Rows:
    """Return the direction factors and the cap, as each slice's rule applied them."""
    if not slices:
        return []
    cap, words = config.get("deterministic") or {}, "None"
    if cap.get("faults"):
        gmm = cap.get("gmm") or {}
        models = _spell(gmm if len(gmm) > 1 else list(gmm))
        words = f"From fault scenarios, at percentile {_spell(cap.get('percentile'))} of {models}"
    elif cap.get("values"):
        words = "From ready-made values" + (f", times {cap['scale']:g}" if cap.get("scale") else "")
    elif cap.get("scenario"):
        words = f"From the {cap['scenario']} of the sources"
    rows = [("Direction factor", _by_imt(slices, "directivity", "")), ("Deterministic cap", words)]
    limited = [of for of in slices if of["rule"].get("lower_limit")]
    for name in dict.fromkeys(of["site_class"] for of in limited):
        of_class = [of for of in limited if of["site_class"] == name]
        label = f"Lower limit, class {name}" if name else "Lower limit"
        rows.append((label, _by_imt(of_class, "lower_limit", " g")))
    return rows


def _by_imt(slices: Iterable[_Record], name: str, unit: str) -> str:
    values = {of["imt"]: f"{of['rule'][name]:.4g}{unit}" for of in slices}
    if len(set(values.values())) == 1:
        return next(iter(values.values()))
    if len(values) > _MOST_LIMITS:
        ends = sorted(set(values.values()), key=lambda words: float(words.removesuffix(unit)))
        return f"From {ends[0]} to {ends[-1]}, by period"
    return ", ".join(f"{value} at {imt}" for imt, value in values.items())


def _coverage(edition: Edition) -> Rows:
    axes, grid, rows = edition.product.axes, edition.record.get("grid") or {}, []
    if "period" in axes:
        imts = axes["period"].labels
        words = [motion_words(edition, imt) for imt in imts] if len(imts) < 4 else imts
        rows.append(("Ground motions", capitalised(("; " if len(imts) < 4 else ", ").join(words))))
    if classes := axes.get("site_class"):
        speeds = [f"Vs30 {vs30:g} m/s" if vs30 else "" for vs30 in classes.vs30 or ()]
        named = zip_longest(classes.labels, speeds, fillvalue="")
        texts = (f"{name} ({speed})" if name and speed else name + speed for name, speed in named)
        rows.append(("Site classes", ", ".join(texts)))
    if "sites" in grid:
        rows.append(("Hazard sites", f"{grid['sites']:,}, {_LAYOUTS.get(grid['layout'], '')}"))
    if "cell_size" in grid:
        size = " by ".join(dict.fromkeys(f"{step:g}" for step in grid["cell_size"]))
        size += "°" if getattr(edition.product.support, "is_geographic", False) else ""
        shape = f"{grid['columns']:,} by {grid['rows']:,}"
        rows.append(("Raster", f"{shape} cells of {size}, in {grid['crs']}"))
    return rows


def _contents(edition: Edition, sheets: Sequence[Sheet]) -> Rows:
    numbers: dict[str, list[int]] = {}
    for number, sheet in enumerate(sheets, start=1):
        numbers.setdefault(sheet.layer, []).append(number)
    rows = []
    for name, found in numbers.items():
        span = f"Sheets {found[0]} to {found[-1]}" if len(found) > 1 else f"Sheet {found[0]}"
        rows.append((span, layer_title(edition.product, name)))
    areas = dict.fromkeys(sheet.area for sheet in sheets if sheet.area)
    return [*rows, ("Closer sheets", ", ".join(areas))]


def _flags(record: _Record) -> Iterator[tuple[str, str]]:
    """Yield each flag's count over all the sites of every slice, with its meaning."""
    for name, count in (record.get("flags") or {}).items():
        if count:
            words = [f"{count:,} {'curve' if count == 1 else 'curves'}", FLAG_MEANINGS.get(name)]
            yield capitalised(name.replace("_", " ")), ": ".join(filter(None, words))


def _inputs(inputs: Sequence[_Record]) -> Rows:
    """Name the files without their paths. Those of one name keep their own folder."""
    if len(inputs) > _MOST_INPUTS:
        return [(f"{len(inputs):,} files", "The edition's manifest lists them, with checksums.")]
    counts, rows = Counter(PurePath(file["path"]).name for file in inputs), []
    for file in inputs:
        path = PurePath(file["path"])
        name = "/".join(path.parts[-2 if counts[path.name] > 1 else -1 :])
        checksum = f"SHA-256 {file['sha256'][:16]}…"
        rows.append((": ".join(filter(None, [file.get("role"), name])), checksum))
    return rows


def _spell(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(
            f"{key}: {_spell(item)}" for key, item in value.items() if item is not None
        )
    if isinstance(value, list):
        return ", ".join(map(_spell, value))
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else "" if value is None else str(value)
