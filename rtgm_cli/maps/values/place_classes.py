"""The site class of each place in a list, and the values on that ground."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from rtgm_cli.codes.parameters import DesignFlag
from rtgm_cli.config.settings import VS30_RANGE
from rtgm_cli.core.arrays import Array, Booleans, Floats
from rtgm_cli.editions.product import Layer, MapKey
from rtgm_cli.errors import ConfigError
from rtgm_cli.files.places import Places
from rtgm_cli.maps.values.chosen_class import ChosenClass, ClassChoices
from rtgm_cli.maps.values.evaluator import Evaluator
from rtgm_cli.maps.values.local_class import classes_of_vs30, distant_class, local_layers
from rtgm_cli.maps.values.stored_run import StoredRun


@dataclass(frozen=True, eq=False)
class PlaceClasses:
    """A place's `site_class`; else the class of its `vs30`; else that of its cell on the map."""

    run: StoredRun
    names: Array  # empty where the ground is unknown
    answered: Mapping[str, ChosenClass]  # those of the names that the run has values for
    notes: Mapping[str, Booleans]  # what must be said, and of which places

    @classmethod
    def of(cls, run: StoredRun, places: Places) -> "PlaceClasses | None":
        """Return None if neither the places nor the edition say anything of the ground."""
        count, choices = len(places.names), ClassChoices(run.slices, run.basis)
        stated = np.array([choices.spelt(x) for x in places.site_class or [""] * count], object)
        vs30 = np.full(count, np.nan) if places.vs30 is None else places.vs30
        of_cell = run.cell_classes(places.lon, places.lat)
        given = (stated != "") | ~np.isnan(vs30)
        if of_cell is None and not given.any():
            return None

        of_vs30, far = _classify(run, vs30)
        own = np.where(stated != "", stated, of_vs30)
        names = np.where(given, own, "" if of_cell is None else of_cell)
        answered = {}
        for name in filter(None, dict.fromkeys(names)):
            with suppress(ConfigError):
                answered[name] = choices.named(name)
        has_values = np.array([name in answered for name in names], bool)
        code_class = {name: each.design_class for name, each in answered.items()}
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
        for each in self.run.slices:
            local[MapKey("mce_r_local", (str(each.imt),))] = np.full(len(index), np.nan, np.float32)
        for name, chosen in self.answered.items():
            for key, values in self._of_class(chosen, evaluator, maps).items():
                empty = DesignFlag.NO_GROUND_MOTION if key.layer == "design_flags_local" else np.nan
                gathered = local.setdefault(key, np.full_like(values, empty))
                np.copyto(gathered, values, where=self.names == name)
        return local

    def _of_class(
        self, chosen: ChosenClass, evaluator: Evaluator, maps: Mapping[MapKey, Array]
    ) -> dict[MapKey, Array]:
        values = {}
        spectrum = chosen.spectrum if chosen.has_curves else ()
        for imt in {each.imt for each in spectrum}:
            enveloped = [maps[MapKey("mce_r", each.labels)] for each in spectrum if each.imt == imt]
            if len(enveloped) == len({each.site_class for each in spectrum}):
                values[MapKey("mce_r_local", (str(imt),))] = np.max(enveloped, axis=0)
        if self.run.basis and chosen.design_class:
            design = evaluator.design(self.run.basis, chosen.design_class)
            known = {layer.name for layer in self.layers()}
            values |= {MapKey(f"{x}_local"): design[x] for x in design if f"{x}_local" in known}
        return values


def _classify(run: StoredRun, vs30: Floats) -> tuple[Array, Booleans]:
    """Return the class of each Vs30, empty if it has none, and whether it is far from that."""
    names, far = np.full(len(vs30), "", object), np.zeros(len(vs30), bool)
    real = (vs30 >= VS30_RANGE[0]) & (vs30 <= VS30_RANGE[1])
    with suppress(ConfigError):  # the run's classes have no Vs30
        names[real] = classes_of_vs30(vs30[real], run.slices, run.basis)
        far[real] = ~np.isnan(distant_class(vs30[real], run.slices, run.basis))
    return names, far
