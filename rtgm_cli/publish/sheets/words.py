"""What a sheet says in words: its titles, as a code would print them, and its notes."""

import re
from pathlib import PurePath

from rtgm_cli.core.imt import Imt
from rtgm_cli.editions.choice import CLASS_AXES
from rtgm_cli.editions.edition import Edition
from rtgm_cli.editions.labels import Labels
from rtgm_cli.editions.product import MapKey
from rtgm_cli.editions.ratios import DIFFERENCE
from rtgm_cli.editions.records.notes import map_notes
from rtgm_cli.editions.wording import axis_label, capitalised, hazard_words
from rtgm_cli.language import marked, number, phrase, retold
from rtgm_cli.maps.plan import rules
from rtgm_cli.publish.sheets.contents import Sheet, class_and_speed

_IN_FULL = {
    "MCE_R": marked("risk-targeted maximum considered earthquake (MCE_R) ground motion"),
    "MCE_G": marked("maximum considered earthquake geometric mean (MCE_G) ground motion"),
}
_UNITS = {
    "year-1": marked("Rate (per year)"),
    "year": marked("Years"),
    "": marked("Key"),
}
_RATIOS = {"diff": marked("New ÷ old"), "sensitivity": marked("Ratio to the base")}
_OF_PRESENTATION = re.compile(r"title|output\..*|accept_unused")
_OF_FILES = re.compile(r"(.*\.)?(path|faults|values|job|model|sites|region|vs30|exposure)")


def quantity(labels: Labels, key: MapKey) -> str:
    """Return what a map shows. With a key that has no labels, it is what the layer does."""
    symbol = labels.motion_symbol(key)
    if key.layer == "mce_r" and symbol in _IN_FULL:
        return capitalised(phrase(_IN_FULL[symbol]))
    meaning = labels.meaning(key)
    if key.layer == "mce_r" and labels.code and symbol in labels.code.symbols.values():
        return phrase("Mapped ground motion, {symbol}", symbol=symbol)
    starts_with_symbol = meaning.partition(":")[0] == labels.symbol(key)  # which may be as in agS
    return meaning if starts_with_symbol else capitalised(meaning)


def caveats(edition: Edition, labels: Labels, sheet: Sheet) -> list[str]:
    """Return what the edition aims at, and what bears on all of a sheet."""
    stored = map_notes(edition.record, *map(edition.product.labels, sheet.keys))
    return [*(note.text for note in stored), labels.summary, labels.unused_note(sheet.keys[0])]


def subject(edition: Edition, sheet: Sheet) -> str:
    """Return words such as `0.2 s spectral acceleration, 5% damping, site class B`."""
    product, key = edition.product, sheet.keys[0]
    labels = product.labels(key)
    parts = [motion_words(edition, labels["period"])] if "period" in labels else []
    parts += [
        f"{phrase(product.axes[axis].long_name)} {axis_label(axis, label)}"
        for axis, label in labels.items()
        if label and axis not in ("period", *CLASS_AXES)
    ]
    name, speed = class_and_speed(product, key)
    if len(sheet.keys) > 1:
        parts.append(phrase("site classes compared"))
    elif name and speed:
        parts.append(phrase("site class {name} ({speed})", name=name, speed=speed))
    elif name:
        parts.append(phrase("site class {name}", name=name))
    else:
        parts.append(speed)
    words = capitalised(", ".join(filter(None, parts)))
    return ": ".join(filter(None, [sheet.area, words]))


def motion_words(edition: Edition, imt: str) -> str:
    """Name an IMT in full, with its damping if that is on record and is the same in all classes."""
    if not (period := Imt.parse(imt).period):
        return phrase("peak ground acceleration")
    record = edition.record
    stated = [note for note in map_notes(record, {"period": imt}) if note.kind == "damping"]
    is_mixed = len(stated) > 1 or any(note.site_classes for note in stated)
    # An early edition lists another damping only among what it did not use.
    is_unused = any("damp" in item["name"].lower() for item in record.get("unused") or ())
    if "config" not in record or is_mixed or (is_unused and not stated):
        return phrase("{period} s spectral acceleration", period=number(period))
    return phrase(
        "{period} s spectral acceleration, {damping}% damping",
        period=number(period),
        damping=number(float(stated[0].values["damping"]) if stated else 5),
    )


def legend_heading(labels: Labels, name: str) -> str:
    product, units = labels.product, labels.product.layers[name].units
    if units == "g":
        return phrase("Acceleration ({unit})", unit=labels.code.unit_label if labels.code else "g")
    if units != "1":
        return phrase(_UNITS.get(units, units))
    if product.kind == "sensitivity" and name.endswith(DIFFERENCE):
        return phrase("Case − base")
    if name == "c_r":
        return phrase("Risk coefficient")
    return phrase(_RATIOS.get(product.kind, marked("Value")))


def setting_notes(edition: Edition, labels: Labels, sheet: Sheet) -> list[str]:
    """Return the settings, beyond the target, without which a sheet could be misread."""
    notes, code = [], labels.code
    if code and code.name and not code.boundaries_of:
        notes.append(phrase("Code preset: {name}", name=code.name))
    elif code:
        notes.append(phrase("Building code: {code}", code=code.title))
    if labels.settings and sheet.layer in ("uhgm", "c_r"):
        imt = Imt.parse(edition.product.labels(sheet.keys[0])["period"])
        rate = rules.targets(labels.settings, imt)[0].uniform_hazard
        notes.append(phrase("Uniform hazard: {how_often}", how_often=hazard_words(rate)))
    if sheet.layer == "mce_r":
        factors = {
            number(of["rule"]["directivity"])
            for of in edition.record.get("slices") or ()
            if MapKey("mce_r", (of["site_class"], of["imt"])) in sheet.keys
        }
        if applied := ", ".join(sorted(factors - {"1"})):
            notes.append(phrase("Direction factor applied: {factors}", factors=applied))
    return notes


def what_changed(edition: Edition) -> list[tuple[str, str]]:
    """Return each setting and input of a `diff` that differs, and how. Files go by their names."""
    rows, record, for_show = [], edition.record, set()
    for change in record.get("changed_settings") or ():
        old, new = (_setting(change["key"], change[side]) for side in ("old", "new"))
        if _OF_PRESENTATION.fullmatch(change["key"]):
            for_show |= {change["old"], change["new"]}
        elif old != new:
            rows.append((change["key"], phrase("from {old} to {new}", old=old, new=new)))
    for path, how in (record.get("changed_inputs") or {}).items():
        if path not in for_show and not path.endswith((".yaml", ".yml")):
            rows.append((PurePath(path).name, phrase(how)))
    return list(dict.fromkeys(rows))


def _setting(key: str, value: str | None) -> str:
    if value is None:
        return phrase("not set")
    return PurePath(value).name if _OF_FILES.fullmatch(key) else retold(value)


def changes_in_brief(edition: Edition) -> str:
    """Return a sentence for the head of a `diff` sheet; nothing for any other."""
    if edition.product.kind != "diff":
        return ""
    if old_map := edition.record.get("old_map"):
        return phrase("The old map is from {file}.", file=old_map)
    keys = {change["key"] for change in edition.record.get("changed_settings") or ()}
    rows = [
        f"{name} {how}" if name in keys else phrase("the file {file} was {how}", file=name, how=how)
        for name, how in what_changed(edition)
    ]
    if len(rows) > 4:
        count = number(len(rows) - 3)
        rows[3:] = [phrase("and {count} more, which the atlas and the manifest list", count=count)]
    changes = phrase("Changed: {changes}.", changes="; ".join(rows))
    return changes if rows else phrase("No setting or input file was changed.")
