"""Which sheets an edition has, and what goes on each."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from rtgm_cli.codes.parameters import DesignFlag
from rtgm_cli.core.arrays import Array, Booleans
from rtgm_cli.core.flags import bit_names
from rtgm_cli.editions.choice import CLASS_AXES
from rtgm_cli.editions.edition import Edition
from rtgm_cli.editions.product import MapKey, Product, distinct_words
from rtgm_cli.editions.wording import INTERPOLATED_CAP
from rtgm_cli.grids.rasters.raster import Raster
from rtgm_cli.publish.drawing.scales import Scale
from rtgm_cli.publish.drawing.view import View
from rtgm_cli.publish.sheets.flag_notes import explain_flags, place_flags
from rtgm_cli.publish.sheets.panel import Mark, Panel

_CAPPED_LAYERS = ("mce_r", "collapse_risk")
_BEFORE_THE_CAP = ("uhgm", "rtgm", "c_r", "flags")
_ON_ROCK = {"ss": "SA(0.2)", "s1": "SA(1.0)"}
_PAST_SITES = "Just past the outermost sites, values come from the nearest of them."
_NEEDS_STUDY = (
    DesignFlag.SITE_SPECIFIC_FA | DesignFlag.SITE_SPECIFIC_FV | DesignFlag.SITE_SPECIFIC_FPGA
)
_SITE_SPECIFIC = Mark("the code asks for a site-specific study", "xx", "x")
_GOVERNING = {
    "deterministic": Mark("deterministic value governs", "////", "x"),
    "lower_limit": Mark("deterministic lower limit governs", "\\\\\\\\", "+"),
}


class MapSource(Protocol):
    """An edition's maps in one view, on the support of `product`."""

    edition: Edition
    product: Product
    view: View

    @property
    def past_sites(self) -> Booleans | None: ...

    @property
    def lacks_faults(self) -> bool: ...

    def read(self, key: MapKey) -> Array: ...

    def scale(self, *keys: MapKey) -> Scale: ...


@dataclass(frozen=True)
class Sheet:
    """One map, or the maps of several site classes on one scale."""

    name: str  # of its file
    keys: tuple[MapKey, ...]
    area: str = ""  # the name of a closer sheet's

    @property
    def layer(self) -> str:
        return self.keys[0].layer


def list_sheets(product: Product, keys: Iterable[MapKey], areas: Sequence[str] = ()) -> list[Sheet]:
    """Return a sheet for each map, then its closer ones. A comparison of classes leads its maps."""
    groups: dict[MapKey, list[MapKey]] = {}
    for key in keys:
        labels = ("" if axis in CLASS_AXES else x for axis, x in product.labels(key).items())
        groups.setdefault(MapKey(key.layer, tuple(labels)), []).append(key)
    endings = distinct_words(re.sub(r"[^\w+-]", "_", area)[:40] for area in areas)
    sheets = []
    for shared, group in groups.items():
        if len(group) > 1:
            axes = product.layers[shared.layer].axes
            slugs = [
                product.axes[axis].slugs[at]
                for axis, at in zip(axes, product.index(group[0]), strict=True)
                if axis not in CLASS_AXES
            ]
            name = "_".join(filter(None, ["comparison", shared.layer, *slugs]))
            sheets.append(Sheet(name, tuple(group)))
        for whole in (Sheet(product.file_stem(key), (key,)) for key in group):
            closer = zip(areas, endings, strict=True)
            sheets.append(whole)
            sheets += [replace(whole, name=f"{whole.name}--{end}", area=x) for x, end in closer]
    return sheets


def read_panels(
    maps: MapSource, keys: Sequence[MapKey], hidden: Booleans | None = None
) -> tuple[list[Panel], list[str]]:
    """Return the maps of one sheet, less what is `hidden`, and sentences for its footer."""
    shown = np.True_ if hidden is None else ~hidden
    panels, flags = [], []
    for key in keys:
        values, origin = np.where(shown, _values(maps, key), np.nan), _origin(maps.edition, key)
        marks = _governing_marks(maps, origin) | _study_marks(maps, key, values)
        marks = {mark: where & shown for mark, where in marks.items() if (where & shown).any()}
        label, speed = class_and_speed(maps.product, key)
        caption = ", ".join(filter(None, [label and f"Class {label}", speed]))
        panels.append(Panel(caption, values, marks))
        flags.append({name: x & shown for name, x in _flags(maps, origin, values).items()})
    at_edge = [each.pop("edge", None) is not None for each in flags]
    notes = place_flags(panels, flags, as_points=not isinstance(maps.product.support, Raster))
    layer, past = maps.product.layers[keys[0].layer], maps.past_sites
    if layer.bits:
        notes += explain_flags(bit_names(layer.bits, _raised(panels)))
    if any(at_edge) if past is None else (past & shown).any():
        notes.append(_PAST_SITES)
    if maps.lacks_faults and layer.name not in _BEFORE_THE_CAP:
        notes.append(INTERPOLATED_CAP)
    return panels, notes


def _raised(panels: Sequence[Panel]) -> int:
    """Return every bit that some maps of flags have."""
    codes = [np.nan_to_num(panel.values).astype(np.int32) for panel in panels]
    return int(np.bitwise_or.reduce(codes, None))


def class_and_speed(product: Product, key: MapKey) -> tuple[str, str]:
    """Return a map's class and words such as `Vs30 780 m/s`. Either may be empty."""
    for (name, label), at in zip(product.labels(key).items(), product.index(key), strict=True):
        if name in CLASS_AXES:
            speeds = product.axes[name].vs30
            return label, f"Vs30 {speeds[at]:g} m/s" if speeds and speeds[at] else ""
    return "", ""


def _values(maps: MapSource, key: MapKey) -> Array:
    """Bits cannot say no-data, so they take it from a quantity that lies beside them."""
    layer, values = maps.product.layers[key.layer], maps.read(key)
    if not layer.bits:
        return values
    for other in maps.product.layers.values():
        if other.units and other.axes == layer.axes:
            absent = np.isnan(maps.read(MapKey(other.name, key.labels))) & (values == 0)
            return np.where(absent, np.float32("nan"), values)
    return values


def _read_beside(maps: MapSource, name: str, key: MapKey) -> Array | None:
    """Return the map of another layer that goes with `key`, if there is just one."""
    layer, labels = maps.product.layers.get(name), maps.product.labels(key)
    if layer is None or not layer.axes or not labels.keys() >= set(layer.axes):
        return None
    return maps.read(MapKey(name, tuple(labels[axis] for axis in layer.axes)))


def _origin(edition: Edition, key: MapKey) -> MapKey:
    """Ss and S1 are the MCE_R maps of one class under other names, and are marked as those are."""
    if key.layer in _ON_ROCK and "mce_r" in edition.product.layers:
        values = edition.read(key)
        for other in edition.product.keys(["mce_r"]):
            same_period = _ON_ROCK[key.layer] in other.labels
            if same_period and np.array_equal(edition.read(other), values, equal_nan=True):
                return other
    return key


def _governing_marks(maps: MapSource, key: MapKey) -> dict[Mark, Booleans]:
    governing = _read_beside(maps, "governed_by", key) if key.layer in _CAPPED_LAYERS else None
    if governing is None:
        return {}
    names = enumerate(maps.product.layers["governed_by"].categories)
    return {_GOVERNING[name]: governing == code for code, name in names if name in _GOVERNING}


def _study_marks(maps: MapSource, key: MapKey, values: Array) -> dict[Mark, Booleans]:
    flags = _read_beside(maps, "design_flags", key)
    if flags is None or maps.product.layers[key.layer].bits:
        return {}
    return {_SITE_SPECIFIC: np.isnan(values) & (flags & _NEEDS_STUDY != 0)}


def _flags(maps: MapSource, key: MapKey, values: Array) -> dict[str, Booleans]:
    """Return where each flag is raised that bears on a map."""
    layers = maps.product.layers
    if layers[key.layer].bits or key.layer == "deterministic":
        return {}
    if (flags := _read_beside(maps, "design_flags", key)) is not None:
        names = layers["design_flags"].bits
        flags = flags * ~np.isnan(values) & (DesignFlag.FLAGGED_GROUND_MOTION | DesignFlag.UNCAPPED)
    elif layers[key.layer].units and (flags := _read_beside(maps, "flags", key)) is not None:
        names = layers["flags"].bits
        if key.layer != "mce_r" and "uncapped" in names:  # that flag is about MCE_R alone
            flags = flags & ~(1 << names.index("uncapped"))
    else:
        return {}
    raised = int(np.bitwise_or.reduce(flags, None))
    return {name: flags >> at & 1 != 0 for at, name in enumerate(names) if raised >> at & 1}
