"""What an atlas says before its sheets: how the edition was made, in words for a reader."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import PurePath
from typing import Any

from rtgm_cli.codes.presets import CODES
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
        "Cases": [(each["key"], _spell(each["value"])) for each in record.get("cases") or ()],
        "Basis": [*_target(config), *_cap(config, record.get("slices") or ())],
        "Coverage": _coverage(edition),
        "Sheets": _contents(edition, sheets),
        "Flagged results": _flags(record),
        "Input files": _inputs(record.get("inputs") or []),
    }
    filled = {heading: [row for row in rows if row[1]] for heading, rows in sections.items()}
    return {heading: rows for heading, rows in filled.items() if rows}


def _target(config: _Record) -> Rows:
    target, code = config.get("target") or {}, config.get("code")
    chance = target.get("probability_at_design")
    methods = {"integral": "The risk integral", "closed-form": "The closed form"}
    objectives = config.get("objectives") or ()
    return [
        ("Code preset", CODES[code].title if code in CODES else ""),
        ("Target risk of collapse", _spell(target.get("risk"))),
        ("Collapse at the design value", f"{100 * chance:g}% probability" if chance else ""),
        ("Fragility dispersion, β", _spell(target.get("beta"))),
        ("Uniform hazard", _spell(target.get("uniform_hazard"))),
        ("Method", methods.get(target.get("method", ""), "")),
        ("Factor on the risk", _spell(x) if (x := target.get("risk_factor")) != 1 else ""),
        *((f"Objective {x['name']}", _spell({**x, "name": None})) for x in objectives),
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
        words = "From ready-made values" + (f", times {x:g}" if (x := cap.get("scale")) else "")
    elif cap.get("scenario"):
        words = f"From the {cap['scenario']} of the sources"
    rows = [("Direction factor", _by_imt(slices, "directivity", "")), ("Deterministic cap", words)]
    limited = [each for each in slices if each["rule"].get("lower_limit")]
    for name in dict.fromkeys(each["site_class"] for each in limited):
        of_class = [each for each in limited if each["site_class"] == name]
        label = f"Lower limit, class {name}" if name else "Lower limit"
        rows.append((label, _by_imt(of_class, "lower_limit", " g")))
    return rows


def _by_imt(slices: Iterable[_Record], name: str, unit: str) -> str:
    values = {each["imt"]: f"{each['rule'][name]:.4g}{unit}" for each in slices}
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
        words = [motion_words(edition, x) for x in imts] if len(imts) < 4 else imts
        rows.append(("Ground motions", capitalised(("; " if len(imts) < 4 else ", ").join(words))))
    if classes := axes.get("site_class"):
        speeds = (f"Vs30 {x:g} m/s" if x else "" for x in classes.vs30 or [0] * len(classes.labels))
        named = zip(classes.labels, speeds, strict=True)
        rows.append(
            ("Site classes", ", ".join(f"{a} ({b})" if a and b else a + b for a, b in named))
        )
    if "sites" in grid:
        rows.append(("Hazard sites", f"{grid['sites']:,}, {_LAYOUTS.get(grid['layout'], '')}"))
    if "cell_size" in grid:
        size = " by ".join(dict.fromkeys(f"{step:g}" for step in grid["cell_size"]))
        size += "°" if getattr(edition.product.support, "is_geographic", False) else ""
        rows.append(
            ("Raster", f"{grid['columns']:,} by {grid['rows']:,} cells of {size}, in {grid['crs']}")
        )
    return rows


def _contents(edition: Edition, sheets: Sequence[Sheet]) -> Rows:
    numbers: dict[str, list[int]] = {}
    for number, sheet in enumerate(sheets, start=1):
        numbers.setdefault(sheet.layer, []).append(number)
    rows = [
        (
            f"Sheets {each[0]} to {each[-1]}" if len(each) > 1 else f"Sheet {each[0]}",
            layer_title(edition.product, name),
        )
        for name, each in numbers.items()
    ]
    return [*rows, ("Closer sheets", ", ".join(dict.fromkeys(x.area for x in sheets if x.area)))]


def _flags(record: _Record) -> Rows:
    """Count the flags over all the sites of every slice."""
    return [
        (
            capitalised(name.replace("_", " ")),
            ": ".join(
                filter(None, [f"{count:,} curve{'s' * (count != 1)}", FLAG_MEANINGS.get(name)])
            ),
        )
        for name, count in (record.get("flags") or {}).items()
        if count
    ]


def _inputs(inputs: Sequence[_Record]) -> Rows:
    """Name the files without their paths. Those of one name keep their own folder."""
    if len(inputs) > _MOST_INPUTS:
        return [(f"{len(inputs):,} files", "The edition's manifest lists them, with checksums.")]
    counts, rows = Counter(PurePath(each["path"]).name for each in inputs), []
    for each in inputs:
        path = PurePath(each["path"])
        name = "/".join(path.parts[-2 if counts[path.name] > 1 else -1 :])
        checksum = f"SHA-256 {each['sha256'][:16]}…"
        rows.append((": ".join(filter(None, [each.get("role"), name])), checksum))
    return rows


def _spell(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key}: {_spell(x)}" for key, x in value.items() if x is not None)
    if isinstance(value, list):
        return ", ".join(map(_spell, value))
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else "" if value is None else str(value)
