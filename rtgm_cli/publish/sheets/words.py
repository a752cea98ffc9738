"""What a sheet says in words: its titles, as a code would print them, and its notes."""

import re
from pathlib import PurePath

from rtgm_cli.core.imt import Imt
from rtgm_cli.editions.choice import CLASS_AXES
from rtgm_cli.editions.edition import Edition
from rtgm_cli.editions.product import MapKey, Product
from rtgm_cli.editions.ratios import DIFFERENCE
from rtgm_cli.editions.wording import capitalised
from rtgm_cli.publish.sheets.contents import Sheet, class_and_speed

_MCE_R = "risk-targeted maximum considered earthquake (MCE_R) ground motion"
_MCE_G = "maximum considered earthquake geometric mean (MCE_G) ground motion"
_UNITS = {"g": "Acceleration (g)", "year-1": "Rate (per year)", "year": "Years", "": "Key"}
_OF_PRESENTATION = re.compile(r"title|output\..*|accept_unused")
_OF_FILES = re.compile(r"(.*\.)?(path|faults|values|job|model|sites|region|vs30|exposure)")


def layer_title(product: Product, name: str) -> str:
    return capitalised(_MCE_R if name == "mce_r" else product.layers[name].long_name)


def quantity(edition: Edition, sheet: Sheet) -> str:
    """Return what a sheet shows. At PGA, some codes' `mce_r` is not risk-targeted."""
    title = layer_title(edition.product, sheet.layer)
    uniform_hazard = any(
        of["imt"] in sheet.keys[0].labels and not of["rule"]["risk_targeted"]
        for of in edition.record.get("slices") or ()
    )
    if uniform_hazard:
        return capitalised(_MCE_G) if sheet.layer == "mce_r" else title.replace("MCE_R", "MCE_G")
    return title


def subject(edition: Edition, sheet: Sheet) -> str:
    """Return words such as `0.2 s spectral acceleration, 5% damping, site class B`."""
    product, key = edition.product, sheet.keys[0]
    labels = product.labels(key)
    parts = [motion_words(edition, labels["period"])] if "period" in labels else []
    parts += [
        f"{product.axes[axis].long_name} {label}"
        for axis, label in labels.items()
        if label and axis not in ("period", *CLASS_AXES)
    ]
    name, speed = class_and_speed(product, key)
    if len(sheet.keys) > 1:
        parts.append("site classes compared")
    elif name:
        parts.append(f"site class {name} ({speed})" if speed else f"site class {name}")
    else:
        parts.append(speed)
    words = capitalised(", ".join(filter(None, parts)))
    return ": ".join(filter(None, [sheet.area, words]))


def motion_words(edition: Edition, imt: str) -> str:
    """Name an IMT in full. Damping is 5%, unless an input stated another or none is on record."""
    if not (period := Imt.parse(imt).period):
        return "peak ground acceleration"
    unused = edition.record.get("unused") or ()
    in_doubt = "config" not in edition.record or any(
        "damp" in item["name"].lower() for item in unused
    )
    return f"{period:g} s spectral acceleration" + ("" if in_doubt else ", 5% damping")


def legend_heading(product: Product, name: str) -> str:
    units = product.layers[name].units
    if units != "1":
        return _UNITS.get(units, units)
    if product.kind == "sensitivity" and name.endswith(DIFFERENCE):
        return "Case − base"
    of_kind = {"diff": "New ÷ old", "sensitivity": "Ratio to the base"}.get(product.kind, "Value")
    return "Risk coefficient" if name == "c_r" else of_kind


def setting_notes(edition: Edition, sheet: Sheet) -> list[str]:
    """Return the settings, beyond the target, without which a sheet could be misread."""
    config = edition.record.get("config") or {}
    notes = {"Code preset": config.get("code")}
    if sheet.layer in ("uhgm", "c_r"):
        notes["Uniform hazard"] = config.get("target", {}).get("uniform_hazard")
    if sheet.layer == "mce_r":
        factors = {
            f"{of['rule']['directivity']:g}"
            for of in edition.record.get("slices") or ()
            if MapKey("mce_r", (of["site_class"], of["imt"])) in sheet.keys
        }
        notes["Direction factor applied"] = ", ".join(sorted(factors - {"1"}))
    return [f"{name}: {value}" for name, value in notes.items() if value]


def what_changed(edition: Edition) -> list[tuple[str, str]]:
    """Return each setting and input of a `diff` that differs, and how. Files go by their names."""
    rows, record, for_show = [], edition.record, set()
    for change in record.get("changed_settings") or ():
        old, new = (_setting(change["key"], change[side]) for side in ("old", "new"))
        if _OF_PRESENTATION.fullmatch(change["key"]):
            for_show |= {change["old"], change["new"]}
        elif old != new:
            rows.append((change["key"], f"from {old} to {new}"))
    for path, how in (record.get("changed_inputs") or {}).items():
        if path not in for_show and not path.endswith((".yaml", ".yml")):
            rows.append((PurePath(path).name, how))
    return list(dict.fromkeys(rows))


def _setting(key: str, value: str | None) -> str:
    if value is None:
        return "not set"
    return PurePath(value).name if _OF_FILES.fullmatch(key) else value


def changes_in_brief(edition: Edition) -> str:
    """Return a sentence for the head of a `diff` sheet; nothing for any other."""
    if edition.product.kind != "diff":
        return ""
    if old_map := edition.record.get("old_map"):
        return f"The old map is from {old_map}."
    rows = [
        f"{name} {how}" if how.startswith("from ") else f"the file {name} was {how}"
        for name, how in what_changed(edition)
    ]
    if len(rows) > 4:
        rows[3:] = [f"and {len(rows) - 3} more, which the atlas and the manifest list"]
    return f"Changed: {'; '.join(rows)}." if rows else "No setting or input file was changed."
