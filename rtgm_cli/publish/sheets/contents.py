"""Which sheets an edition has, and what goes on each."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtgm_cli.codes.parameters import DesignFlag
from rtgm_cli.core.arrays import Array, Booleans
from rtgm_cli.core.flags import bit_names
from rtgm_cli.editions.choice import CLASS_AXES
from rtgm_cli.editions.edition import Edition
from rtgm_cli.editions.labels import Labels
from rtgm_cli.editions.product import MapKey, Product, distinct_words
from rtgm_cli.editions.wording import FLAG_MEANINGS, INTERPOLATED_CAP, flag_meaning, flag_name
from rtgm_cli.grids.rasters.raster import Raster
from rtgm_cli.language import marked, number, phrase
from rtgm_cli.publish.drawing.fine_maps import FineMaps
from rtgm_cli.publish.sheets.panel import Mark, Panel

_CAPPED_LAYERS = ("mce_r", "collapse_risk")
_BEFORE_THE_CAP = ("uhgm", "rtgm", "c_r", "flags")
_PAST_SITES = marked("Just past the outermost sites, values come from the nearest of them.")
_NEEDS_STUDY = (
    DesignFlag.SITE_SPECIFIC_FA
    | DesignFlag.SITE_SPECIFIC_FV
    | DesignFlag.SITE_SPECIFIC_FPGA
    | DesignFlag.SITE_SPECIFIC
)
_SITE_SPECIFIC = Mark(marked("the code asks for a site-specific study"), "xx", "x")
_GOVERNING = {
    "deterministic": Mark(marked("deterministic value governs"), "////", "x"),
    "lower_limit": Mark(marked("deterministic lower limit governs"), "\\\\\\\\", "+"),
    "minimum": Mark(marked("the code's minimum governs"), "--", "_"),
}
_WIDESPREAD = 0.1  # of a raster: dots on more would spoil it
_NEARLY_ALL = 0.75  # of a map: a flag that covers so much is only told in words


@dataclass(frozen=True)
class Sheet:
    """One map, or the maps of several site classes on one scale."""

    name: str  # of its file
    keys: tuple[MapKey, ...]
    area: str = ""  # the name of a closer sheet's area
    rule: str = ""  # how a zone map's values were found

    @property
    def layer(self) -> str:
        return self.keys[0].layer


def list_sheets(product: Product, keys: Iterable[MapKey], areas: Sequence[str] = ()) -> list[Sheet]:
    """Return a sheet for each map, then its closer ones. A comparison of classes leads its maps."""
    groups: dict[MapKey, list[MapKey]] = {}
    for key in keys:
        labels = (
            "" if axis in CLASS_AXES else label for axis, label in product.labels(key).items()
        )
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
            sheets += [
                replace(whole, name=f"{whole.name}--{end}", area=area) for area, end in closer
            ]
    return sheets


def read_panels(
    maps: FineMaps, keys: Sequence[MapKey], hidden: Booleans | None = None
) -> tuple[list[Panel], list[str]]:
    """Return the maps of one sheet, less what is `hidden`, and sentences for its footer."""
    shown = np.True_ if hidden is None else ~hidden
    panels, flags = [], []
    for key in keys:
        values, origin = np.where(shown, _values(maps, key), np.nan), _origin(maps.edition, key)
        marks = _governing_marks(maps, origin) | _study_marks(maps, key, values)
        marks = {mark: where & shown for mark, where in marks.items() if (where & shown).any()}
        label, speed = class_and_speed(maps.product, key)
        caption = ", ".join(filter(None, [label and phrase("Class {name}", name=label), speed]))
        panels.append(Panel(caption, values, marks))
        flags.append({name: where & shown for name, where in _flags(maps, origin, values).items()})
    at_edge = [raised.pop("edge", None) is not None for raised in flags]
    notes = _place_flags(panels, flags, as_points=not isinstance(maps.product.support, Raster))
    layer, past = maps.product.layers[keys[0].layer], maps.past_sites
    if layer.bits:
        codes = [np.nan_to_num(panel.values).astype(np.int32) for panel in panels]
        names = bit_names(layer.bits, int(np.bitwise_or.reduce(codes, None)))
        explained = (name for name in names if name in FLAG_MEANINGS)
        notes += [
            with_meaning(phrase("Flag “{flag}”", flag=flag_name(name)), name) for name in explained
        ]
    if any(at_edge) if past is None else (past & shown).any():
        notes.append(phrase(_PAST_SITES))
    if maps.lacks_faults and layer.name not in _BEFORE_THE_CAP:
        notes.append(phrase(INTERPOLATED_CAP))
    return panels, notes


def class_and_speed(product: Product, key: MapKey) -> tuple[str, str]:
    """Return a map's class and words such as `Vs30 780 m/s`. Either may be empty."""
    for (name, label), at in zip(product.labels(key).items(), product.index(key), strict=True):
        if name in CLASS_AXES:
            speeds = product.axes[name].vs30
            return label, speed_words(speeds[at] if speeds else None)
    return "", ""


def speed_words(vs30: float | None) -> str:
    return phrase("Vs30 {vs30} m/s", vs30=number(vs30)) if vs30 else ""


def _values(maps: FineMaps, key: MapKey) -> Array:
    """Return a map. Flags cannot say no-data, so they take it from a quantity beside them."""
    layer, values = maps.product.layers[key.layer], maps.read(key)
    if not layer.bits:
        return values
    for other in maps.product.layers.values():
        if other.units and other.axes == layer.axes:
            absent = np.isnan(maps.read(MapKey(other.name, key.labels))) & (values == 0)
            return np.where(absent, np.float32("nan"), values)
    return values


def _read_beside(maps: FineMaps, name: str, key: MapKey) -> Array | None:
    """Return the map of another layer that goes with `key`, if there is just one."""
    layer, labels = maps.product.layers.get(name), maps.product.labels(key)
    if layer is None or not layer.axes or not labels.keys() >= set(layer.axes):
        return None
    return maps.read(MapKey(name, tuple(labels[axis] for axis in layer.axes)))


def _origin(edition: Edition, key: MapKey) -> MapKey:
    """What a code maps, such as Ss, is a map of `mce_r` by another name, and is marked as that."""
    code = Labels.of(edition).code
    on_rock = {mapped.name: str(mapped.imt) for mapped in code.quantities} if code else {}
    if key.layer in on_rock and "mce_r" in edition.product.layers:
        values = edition.read(key)
        for other in edition.product.keys(["mce_r"]):
            same_period = on_rock[key.layer] in other.labels
            if same_period and np.array_equal(edition.read(other), values, equal_nan=True):
                return other
    return key


def _governing_marks(maps: FineMaps, key: MapKey) -> dict[Mark, Booleans]:
    governing = _read_beside(maps, "governed_by", key) if key.layer in _CAPPED_LAYERS else None
    if governing is None:
        return {}
    names = enumerate(maps.product.layers["governed_by"].categories)
    return {_GOVERNING[name]: governing == code for code, name in names if name in _GOVERNING}


def _study_marks(maps: FineMaps, key: MapKey, values: Array) -> dict[Mark, Booleans]:
    flags = _read_beside(maps, "design_flags", key)
    if flags is None or maps.product.layers[key.layer].bits:
        return {}
    return {_SITE_SPECIFIC: np.isnan(values) & (flags & _NEEDS_STUDY != 0)}


def _flags(maps: FineMaps, key: MapKey, values: Array) -> dict[str, Booleans]:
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


def _place_flags(
    panels: Sequence[Panel], flags: Sequence[Mapping[str, Booleans]], *, as_points: bool
) -> list[str]:
    """Give each panel its flags to draw, and return a sentence for each flag, commonest first."""
    notes, dotted = [], []
    for name, share in _shares(panels, flags).items():
        if share < (_NEARLY_ALL if as_points else _WIDESPREAD):
            dotted.append(name)
            words = marked("Dots mark the flag “{flag}”")
        elif share == 1:
            words = marked("The whole map is flagged “{flag}”")
        elif share >= _NEARLY_ALL:
            words = marked("{percent}% of the map is flagged “{flag}”")
        elif len(panels) > 1:
            words = marked(
                "{percent}% of the map is flagged “{flag}” (each class's own sheet shows where)"
            )
        else:
            panels[0].insets[flag_name(name)] = flags[0][name]
            words = marked("{percent}% of the map is flagged “{flag}” (dark on the small map)")
        said = phrase(words, flag=flag_name(name), percent=number(int(100 * share)))
        notes.append(with_meaning(said, name))
    mark = Mark(phrase("flagged: {flags}", flags=", ".join(map(flag_name, dotted))), "", "o")
    for panel, raised in zip(panels, flags, strict=True):
        if here := [raised[name] for name in dotted if name in raised]:
            panel.marks[mark] = np.any(here, axis=0)
    return notes


def _shares(panels: Sequence[Panel], flags: Sequence[Mapping[str, Booleans]]) -> dict[str, float]:
    """Return each flag's share of all that has a value or, as an invalid site does, only a flag."""
    counts: Counter[str] = Counter()
    total = 0
    for panel, raised in zip(panels, flags, strict=True):
        total += int(
            np.count_nonzero(np.any([np.isfinite(panel.values), *raised.values()], axis=0))
        )
        counts.update({name: int(np.count_nonzero(where)) for name, where in raised.items()})
    return {name: count / total for name, count in counts.most_common() if count}


def with_meaning(words: str, name: str) -> str:
    """End a sentence on a flag with what the flag means."""
    return f"{words}: {flag_meaning(name)}." if name in FLAG_MEANINGS else f"{words}."
