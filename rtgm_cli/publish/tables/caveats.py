"""What bears on each value at some places: the flags that it rests on, and why it is blank."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from rtgm_cli.codes.needs import needed_slices
from rtgm_cli.codes.parameters import DesignFlag
from rtgm_cli.core.arrays import Array, Booleans
from rtgm_cli.core.flags import Flag
from rtgm_cli.core.imt import Imt
from rtgm_cli.editions.product import MapKey, Product
from rtgm_cli.editions.wording import explained_flags, flag_meaning, flag_name
from rtgm_cli.language import phrase
from rtgm_cli.maps.values.evaluator import DesignBasis
from rtgm_cli.maps.values.place_classes import PlaceClasses
from rtgm_cli.publish.answer.answer import shown_slices
from rtgm_cli.publish.answer.site_class import study_class_names

_LOCAL = "_local"
_BEFORE_THE_CAP = ("uhgm", "rtgm", "c_r")
_SAID_APART = ("edge", "invalid")  # a place's own note tells of these


def is_site_study(flag: str) -> bool:
    """Whether a design flag says that the code leaves some site factor to a study."""
    return flag.startswith(DesignFlag.SITE_SPECIFIC.label)


@dataclass(frozen=True, eq=False)
class Caveats:
    """Holds every map of a sample, so that leaving some out of a table loses no caveat."""

    product: Product
    values: Mapping[MapKey, Array]
    basis: DesignBasis | None = None
    classes: PlaceClasses | None = None

    def flag_maps(self, key: MapKey) -> list[MapKey]:
        """Return the maps of flags that one map rests on."""
        if key.layer == "deterministic" or key.layer.endswith(_LOCAL):
            return []
        if (basis := self.basis) and key.layer in basis.code.parameters and key in self.values:
            site_class = key.labels[0] if key.labels else basis.classes[0]
            needs = needed_slices(basis.code, site_class, basis.available).get(key.layer, ())
            return [MapKey("flags", basis.slices[need].labels) for need in sorted(needs)]
        depth = len(self.product.layers["flags"].axes) if "flags" in self.product.layers else 0
        flags = MapKey("flags", key.labels[:depth])
        return [flags] if flags in self.values and key.layer != "flags" else []

    def origins(self, key: MapKey) -> list[MapKey]:
        """Return maps of the slices that one map rests on; none if only its own labels tell."""
        if self.classes and key.layer.endswith(_LOCAL):
            needs = {of for chosen in self.classes.answered.values() for of in chosen.needs}
            return [MapKey("flags", of.labels) for of in needs]
        return self.flag_maps(key) if self.basis else []

    def notes(self, keys: Collection[MapKey], shown: Collection[MapKey], count: int) -> list[str]:
        """Return for each place what bears on some maps, and is in no map that is `shown`."""
        found: dict[str, dict[str, Booleans]] = {}
        layers = Counter(key.layer for key in keys)
        for key in keys:
            for words, subject, where in self._of_map(key, shown, layers[key.layer] > 1):
                places = found.setdefault(words, {})
                places[subject] = places.get(subject, np.False_) | where
        parts: list[list[str]] = [[] for _ in range(count)]
        for words, places in found.items():
            for at in np.flatnonzero(np.any(list(places.values()), axis=0)):
                names = ", ".join(subject for subject, where in places.items() if where[at])
                parts[at].append(words.replace("{names}", names))
        return ["; ".join(said) for said in parts]

    def explained_flags(self, keys: Collection[MapKey]) -> list[str]:
        """Return a sentence on each flag that bears on some maps, at any of the places."""
        maps = {flags for key in keys if key in self.values for flags in self.flag_maps(key)}
        return explained_flags(name for flags in maps for name, _ in self._raised(flags))

    def _of_map(
        self, key: MapKey, shown: Collection[MapKey], with_class: bool = False
    ) -> Iterator[tuple[str, str, Booleans]]:
        """Yield a phrase, one of the names that it may list, and the places where it does."""
        if self.classes and key.layer.endswith(_LOCAL):
            yield from self._of_local_map(key, shown)
            return
        design_flags = MapKey("design_flags", key.labels)
        is_design = bool(self.basis and key.layer in self.basis.code.parameters)
        if self.basis and is_design and design_flags in self.values:
            symbol, blank = self.basis.code.parameters[key.layer].symbol, np.isnan(self.values[key])
            if with_class:
                symbol = phrase("{symbol} of class {name}", symbol=symbol, name=key.labels[0])
            for name, where in self._raised(design_flags):
                if is_site_study(name):
                    yield phrase("site study for {names}"), symbol, where & blank
        for flags in self.flag_maps(key):
            is_shown = flags in shown or (is_design and design_flags in shown)
            for name, where in self._raised(flags):
                before_the_cap = name == "uncapped" and key.layer in _BEFORE_THE_CAP
                if name == Flag.CLIPPED.label:  # a known error, which its name does not tell
                    yield f"{{names}}: {flag_meaning(name)}", flag_name(name), where
                elif not (is_shown or before_the_cap or name in _SAID_APART):
                    yield phrase("flagged {names}"), flag_name(name), where

    def _of_local_map(
        self, key: MapKey, shown: Collection[MapKey]
    ) -> Iterator[tuple[str, str, Booleans]]:
        """A place's value on its own ground has the caveats of that class's map."""
        assert self.classes
        stem = key.layer.removesuffix(_LOCAL)
        if MapKey(f"design_flags{_LOCAL}") in shown:
            shown = {*shown, *self.product.keys(["design_flags"])}
        for name in study_class_names(self.basis.code) if self.basis else ():
            if name not in self.classes.answered:
                ground = phrase("class {name}", name=name)
                is_it = np.char.upper(self.classes.names.astype(str)) == name.upper()
                yield phrase("site study for {names}"), ground, is_it
        for name, chosen in self.classes.answered.items():
            here = self.classes.names == name
            origins = [MapKey(stem, (chosen.design_class or "",))]
            if stem == "mce_r":
                by_imt = shown_slices(chosen) if chosen.has_curves else {}
                slices = by_imt.get(Imt.parse(key.labels[0]), [])
                origins = [MapKey(stem, of.labels) for of in slices]
            if not origins and chosen.design_class and not chosen.has_curves:
                words = phrase("class {names} has the code's values only, by site factors")
                yield words, name, here
            elif not origins:
                yield phrase("no hazard curves for class {names}"), name, here
            for origin in filter(self.values.__contains__, origins):
                for words, subject, where in self._of_map(origin, shown):
                    yield words, subject, where & here

    def _raised(self, flags: MapKey) -> Iterator[tuple[str, Booleans]]:
        bits = self.values[flags].astype(np.int64)
        anywhere = int(np.bitwise_or.reduce(bits))
        for at, name in enumerate(self.product.layers[flags.layer].bits):
            if anywhere >> at & 1:
                yield name, bits >> at & 1 != 0
