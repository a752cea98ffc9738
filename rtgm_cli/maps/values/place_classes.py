"""The site class of each place in a list, and the values on that ground."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from rtgm_cli.core.arrays import Array, Booleans, Floats
from rtgm_cli.editions.product import Layer, MapKey
from rtgm_cli.errors import ConfigError
from rtgm_cli.files.places import Places
from rtgm_cli.maps.values.chosen_class import ChosenClass, ClassChoices
from rtgm_cli.maps.values.evaluator import Evaluator
from rtgm_cli.maps.values.local_class import gather_local, local_layers
from rtgm_cli.maps.values.stored_run import StoredRun
from rtgm_cli.maps.values.vs30_classes import Vs30Classes, is_real_vs30


@dataclass(frozen=True, eq=False)
class PlaceClasses:
    """A place takes its `site_class`, or else the class of its `vs30`, or else of its map cell."""

    run: StoredRun
    names: Array  # empty where the ground is unknown
    answered: Mapping[str, ChosenClass]  # those of the names that the run has values for
    notes: Mapping[str, Booleans]  # what must be said, and of which places

    @classmethod
    def of(cls, run: StoredRun, places: Places) -> "PlaceClasses | None":
        """Return None if neither the places nor the edition say anything of the ground."""
        count, choices = len(places.names), ClassChoices(run.slices, run.basis)
        stated = np.array(
            [choices.spelt(name) for name in places.site_class or [""] * count], object
        )
        vs30 = np.full(count, np.nan) if places.vs30 is None else places.vs30
        of_cell = run.cell_classes(places.lon, places.lat)
        given = (stated != "") | ~np.isnan(vs30)
        if of_cell is None and not given.any():
            return None

        of_vs30, far = _classify(choices.by_vs30, vs30)
        of_place = np.where(stated != "", stated, of_vs30)
        names = np.where(given, of_place, "" if of_cell is None else of_cell)
        answered = {}
        for name in filter(None, dict.fromkeys(names)):
            with suppress(ConfigError):
                answered[name] = choices.named(name)
        has_values = np.array([name in answered for name in names], bool)
        code_class = {name: chosen.design_class for name, chosen in answered.items()}
        agree = (of_vs30 == stated) | (of_vs30 == [code_class.get(name) for name in stated])
        notes = {
            "site class of the map's cell": ~given & (names != ""),
            "site class unknown": ~given & (names == ""),
            "its vs30 gives no site class": given & (names == ""),
            "no values for its site class": (names != "") & ~has_values,
            "its vs30 is far from every site class": far & (stated == ""),
            "its site_class is used, and its vs30 is of another": (
                (stated != "") & (of_vs30 != "") & ~agree
            ),
        }
        return cls(run, names, answered, notes)

    def layers(self) -> list[Layer]:
        return local_layers(tuple(filter(None, dict.fromkeys(self.names))), self.run.basis)

    def values(self, evaluator: Evaluator, maps: Mapping[MapKey, Array]) -> dict[MapKey, Array]:
        """Return the values of `layers`, as `rtgm site` gives them. `maps` holds each `mce_r`."""
        index = np.full(len(self.names), np.nan)
        for number, name in enumerate(filter(None, dict.fromkeys(self.names))):
            index[self.names == name] = number
        local: dict[MapKey, Array] = {MapKey("site_class_local"): index}
        for of in self.run.slices:
            local[MapKey("mce_r_local", (str(of.imt),))] = np.full(len(index), np.nan, np.float32)
        by_class = (
            (self.names == name, self._of_class(chosen, evaluator, maps))
            for name, chosen in self.answered.items()
        )
        return local | gather_local(by_class, MapKey("design_flags_local"))

    def _of_class(
        self, chosen: ChosenClass, evaluator: Evaluator, maps: Mapping[MapKey, Array]
    ) -> dict[MapKey, Array]:
        values = {}
        spectrum = chosen.spectrum if chosen.has_curves else ()
        for imt in {of.imt for of in spectrum}:
            enveloped = [maps[MapKey("mce_r", of.labels)] for of in spectrum if of.imt == imt]
            if len(enveloped) == len({of.site_class for of in spectrum}):
                largest = np.max(enveloped, axis=0).astype(np.float32)
                values[MapKey("mce_r_local", (str(imt),))] = largest
        if self.run.basis and chosen.design_class:
            design = evaluator.design(self.run.basis, chosen.design_class)
            known = {layer.name for layer in self.layers()}
            values |= {
                MapKey(f"{name}_local"): design[name] for name in design if f"{name}_local" in known
            }
        return values


def _classify(classes: Vs30Classes, vs30: Floats) -> tuple[Array, Booleans]:
    """Return the class of each Vs30, empty if it has none, and whether it is far from that."""
    names, far = np.full(len(vs30), "", object), np.zeros(len(vs30), bool)
    real = is_real_vs30(vs30)
    with suppress(ConfigError):  # the run's classes have no Vs30
        names[real] = classes.name(vs30[real])
        far[real] = ~np.isnan(classes.distant(vs30[real]))
    return names, far
