"""The `vs30` map: each position takes the values of its own site class."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from rtgm_cli.codes.code import VS30_RANGE
from rtgm_cli.codes.parameters import DesignFlag
from rtgm_cli.core.arrays import Array, Booleans, Floats
from rtgm_cli.core.imt import Imt
from rtgm_cli.core.slices import Slice
from rtgm_cli.editions.product import Layer
from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.files.rasters.vs30_raster import sample_vs30
from rtgm_cli.grids.rasters.raster import Raster
from rtgm_cli.grids.sites.sites import Sites
from rtgm_cli.language import marked
from rtgm_cli.maps.values.chosen_class import ClassChoices
from rtgm_cli.maps.values.evaluator import DesignBasis, Evaluator
from rtgm_cli.maps.values.layers import design_layers
from rtgm_cli.maps.values.vs30_classes import is_real_vs30
from rtgm_cli.notes import Note, keep_warning

_Key = TypeVar("_Key")


def local_layers(classes: tuple[str, ...], basis: DesignBasis | None) -> list[Layer]:
    """Return the layers that each position has for its own ground, one of `classes`."""
    motion = basis.code.motion_name if basis else "MCE_R"
    of_design = [
        replace(
            layer,
            name=f"{layer.name}_local",
            long_name=f"{layer.long_name}, for the class on the ground",
            axes=(),
        )
        for layer in design_layers(basis)
        if layer.axes
    ]
    return [
        Layer("site_class_local", "site class on the ground", categories=classes),
        Layer("mce_r_local", f"{motion} for the class on the ground", "g", ("period",)),
        *of_design,
    ]


def gather_local(
    by_class: Iterable[tuple[Booleans, Mapping[_Key, Array]]], flags_key: _Key
) -> dict[_Key, Array]:
    """Merge the layers of several classes. Each class comes with the positions that stand on it."""
    local: dict[_Key, Array] = {}
    for on_class, layers in by_class:
        for key, values in layers.items():
            empty = DesignFlag.NO_GROUND_MOTION if key == flags_key else np.nan
            np.copyto(local.setdefault(key, np.full_like(values, empty)), values, where=on_class)
    return local


def _warn_if_far(vs30: Floats, taken: Floats) -> None:
    if (far := ~np.isnan(taken)).any():
        worst = np.abs(np.log(vs30[far] / taken[far])).argmax()
        words = marked(
            "On the maps for local ground, some places take the values for quite another "
            "Vs30, such as {taken} m/s for {size} m/s."
        )
        speeds = {"size": round(vs30[far][worst]), "taken": round(taken[far][worst])}
        keep_warning(
            Note("far_ground", words, speeds, only_maps=True),
            "`vs30` is far from every site class at %s of %s positions: %g m/s takes the "
            "values for %g m/s, for example. Add curves for such ground.",
            *(f"{np.count_nonzero(far):,}", f"{np.count_nonzero(vs30 > 0):,}"),
            *(vs30[far][worst], taken[far][worst]),
        )


@dataclass(frozen=True, eq=False)
class LocalClasses:
    """The classes of the `vs30` map, and the curves that give their values."""

    path: Path  # the raster of Vs30
    names: tuple[str, ...]
    slices: dict[tuple[str, Imt], Slice]  # the curves that stand for those classes
    basis: DesignBasis | None
    units: str | None  # those of the raster, if the config gives them

    @classmethod
    def of(
        cls,
        path: Path,
        slices: Sequence[Slice],
        basis: DesignBasis | None,
        units: str | None = None,
    ) -> "LocalClasses":
        names = ClassChoices(slices, basis).by_vs30.names
        if basis is None:
            return cls(path, names, {(of.site_class, of.imt): of for of in slices}, None, units)
        if not (set(names) & {*basis.classes, *basis.available}):
            raise ConfigError(
                f"`vs30` has nothing to choose from: the run gives none of {', '.join(names)}. "
                + " ".join(basis.gaps())
            )
        by_class = {key: of for key, of in basis.slices.items() if key[0] in names}
        return cls(path, names, by_class, basis, units)

    @property
    def _with_design(self) -> list[str]:
        """The classes that have design parameters."""
        return [name for name in self.names if self.basis and name in self.basis.classes]

    def layers(self) -> list[Layer]:
        layers = local_layers(self.names, self.basis if self._with_design else None)
        return [layer for layer in layers if self.slices or layer.name != "mce_r_local"]

    def classify(self, lon: Floats, lat: Floats) -> Floats:
        """Return each position's index in `names`; NaN where the raster has no Vs30."""
        vs30 = sample_vs30(self.path, lon, lat, self.units)
        real = is_real_vs30(vs30)
        if not real.any():
            raise DataError(
                f"{self.path} gives no Vs30 from {VS30_RANGE[0]} to {VS30_RANGE[1]} m/s at any "
                "position asked for. Check its extent, its CRS and that it is in m/s."
            )
        if unreal := np.count_nonzero(np.isfinite(vs30) & ~real):
            words = marked("The maps for local ground are blank where the Vs30 is not known.")
            keep_warning(
                Note("no_ground", words, only_maps=True),
                "%s: %s values are no real Vs30 in m/s, so they count as no-data.",
                self.path,
                unreal,
            )
        vs30 = np.where(real, vs30, np.nan)
        classes = ClassChoices(list(self.slices.values()), self.basis).by_vs30
        _warn_if_far(vs30, classes.distant(vs30))
        return np.where(real, classes.index(vs30), np.nan).astype(np.float32)

    def classify_all(self, support: Raster | Sites) -> Floats:
        """Classify the positions of a product, and warn of classes that will have no values."""
        positions = support.lon_lat() if isinstance(support, Raster) else (support.lon, support.lat)
        index = self.classify(*positions)
        mapped = {name for name, _ in self.slices} | set(self._with_design)
        for number, name in enumerate(self.names):
            if name not in mapped and (count := np.count_nonzero(index == number)):
                words = marked(
                    "The maps for local ground are blank on class {name}, which has no hazard "
                    "curves."
                )
                keep_warning(
                    Note("no_ground", words, {"name": name}, only_maps=True),
                    "`vs30` puts %s positions in class %s, which has no curves: no-data there.",
                    *(f"{count:,}", name),
                )
        return index

    def mce_r(self, evaluator: Evaluator, index: Floats, imt: Imt) -> Floats:
        """Return MCE_R in g for the class of each position, given its `index` in `names`."""
        by_class = (
            (on_class, {"mce_r": evaluator.layers(self.slices[name, imt])["mce_r"]})
            for name, on_class in self._present(index).items()
            if (name, imt) in self.slices
        )
        return gather_local(by_class, "design_flags").get("mce_r", np.full_like(index, np.nan))

    def design(self, evaluator: Evaluator, index: Floats) -> dict[str, Array]:
        """Return the design parameters for the class of each position, by their layers' names."""
        if (basis := self.basis) is None:
            return {}
        present = [name for name in self._present(index) if name in self._with_design]
        by_class = (
            (index == self.names.index(name), evaluator.design(basis, name))
            for name in present or self._with_design[:1]  # so that even empty maps have flags
        )
        local = gather_local(by_class, "design_flags")
        return {f"{name}_local": values for name, values in local.items()}

    def _present(self, index: Floats) -> dict[str, Booleans]:
        by_name = ((name, index == number) for number, name in enumerate(self.names))
        return {name: on_class for name, on_class in by_name if on_class.any()}
