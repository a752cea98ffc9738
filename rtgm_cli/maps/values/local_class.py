"""The `vs30` map: each position takes the values of its own site class."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rtgm_cli.codes.parameters import DesignFlag
from rtgm_cli.config.settings import VS30_RANGE
from rtgm_cli.core.arrays import Array, Floats, Integers
from rtgm_cli.core.imt import Imt
from rtgm_cli.core.slices import Slice
from rtgm_cli.editions.product import Layer
from rtgm_cli.errors import ConfigError, DataError
from rtgm_cli.files.rasters.vs30_raster import sample_vs30
from rtgm_cli.grids.rasters.raster import Raster
from rtgm_cli.grids.sites.sites import Sites
from rtgm_cli.maps.values.evaluator import DesignBasis, Evaluator
from rtgm_cli.maps.values.layers import design_layers

_log = logging.getLogger(__name__)
# The ratios to the nearest class's Vs30 that bring a warning, beyond the classes and between two.
# A Vs30 halfway between the classes of ASCE 7-16 is up to 1.46 times from both.
_FAR_OUTSIDE, _FAR_BETWEEN = 1.25, 1.5


def local_layers(classes: tuple[str, ...], basis: DesignBasis | None) -> list[Layer]:
    """Return the layers that each position has for its own ground, one of `classes`."""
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
        Layer("mce_r_local", "MCE_R for the class on the ground", "g", ("period",)),
        *of_design,
    ]


def classes_of_vs30(vs30: Floats, slices: Sequence[Slice], basis: DesignBasis | None) -> list[str]:
    """Return the site class of each Vs30 (m/s), by the rule of the `vs30` map."""
    names, index = _classify(vs30, slices, basis)
    return [names[each] for each in index]


def distant_class(vs30: Floats, slices: Sequence[Slice], basis: DesignBasis | None) -> Floats:
    """Return the Vs30 of the class that each Vs30 takes, if that is far from it; else NaN.

    It can only happen with no code to set the classes' boundaries.
    """
    if basis:
        return np.full(np.shape(vs30), np.nan, np.float32)
    typical = np.array(list(_typical_vs30s(slices).values()))
    taken = typical[_classify(vs30, slices, None)[1]]
    far = (vs30 < typical.min() / _FAR_OUTSIDE) | (vs30 > typical.max() * _FAR_OUTSIDE)
    return np.where(far | (np.maximum(vs30 / taken, taken / vs30) > _FAR_BETWEEN), taken, np.nan)


def _warn_if_far(vs30: Floats, taken: Floats) -> None:
    if (far := ~np.isnan(taken)).any():
        worst = np.abs(np.log(vs30[far] / taken[far])).argmax()
        _log.warning(
            "`vs30` is far from every site class at %s of %s positions: %g m/s takes the "
            "values for %g m/s, for example. Add curves for such ground.",
            *(f"{np.count_nonzero(far):,}", f"{np.count_nonzero(vs30 > 0):,}"),
            *(vs30[far][worst], taken[far][worst]),
        )


def _classify(
    vs30: Floats, slices: Sequence[Slice], basis: DesignBasis | None
) -> tuple[tuple[str, ...], Integers]:
    if basis:
        return basis.code.classify(vs30)
    # With no code there are no boundaries, so take the class that is nearest in ln Vs30.
    by_name = _typical_vs30s(slices)
    typical = np.array(list(by_name.values()))
    order = np.argsort(typical)
    boundaries = np.sqrt(typical[order][1:] * typical[order][:-1])
    return tuple(by_name), order[np.searchsorted(boundaries, vs30)]


def _typical_vs30s(slices: Sequence[Slice]) -> dict[str, float]:
    if unknown := [each for each in slices if each.vs30 is None]:
        raise ConfigError(
            f"`vs30` needs the Vs30 of every site class, and {unknown[0]} has none. "
            "Give it in `site_classes`."
        )
    return {each.site_class: float(each.vs30 or 0) for each in slices}


@dataclass(frozen=True, eq=False)
class LocalClasses:
    """The classes that a Vs30 can fall in: a code's, or else the input's own."""

    path: Path  # the raster of Vs30
    names: tuple[str, ...]
    slices: dict[tuple[str, Imt], Slice]  # the curves that stand for those classes
    basis: DesignBasis | None

    @classmethod
    def of(cls, path: Path, slices: Sequence[Slice], basis: DesignBasis | None) -> "LocalClasses":
        if basis is None:
            by_class = {(each.site_class, each.imt): each for each in slices}
            return cls(path, tuple(_typical_vs30s(slices)), by_class, None)
        names = tuple(basis.code.class_floors)
        if not (set(names) & {*basis.classes, *basis.available}):
            raise ConfigError(
                f"`vs30` has nothing to choose from: the run gives none of {', '.join(names)}. "
                + " ".join(basis.gaps())
            )
        by_class = {key: of for key, of in basis.slices.items() if key[0] in names}
        return cls(path, names, by_class, basis)

    @property
    def _with_design(self) -> list[str]:
        """The classes that have design parameters."""
        return [name for name in self.names if self.basis and name in self.basis.classes]

    def layers(self) -> list[Layer]:
        layers = local_layers(self.names, self.basis if self._with_design else None)
        return [layer for layer in layers if self.slices or layer.name != "mce_r_local"]

    def classify(self, lon: Floats, lat: Floats) -> Floats:
        """Return each position's index in `names`; NaN where the raster has no Vs30."""
        vs30 = sample_vs30(self.path, lon, lat)
        real = (vs30 >= VS30_RANGE[0]) & (vs30 <= VS30_RANGE[1])
        if not real.any():
            raise DataError(
                f"{self.path} gives no Vs30 from {VS30_RANGE[0]} to {VS30_RANGE[1]} m/s at any "
                "position asked for. Check its extent, its CRS and that it is in m/s."
            )
        if unreal := np.count_nonzero(np.isfinite(vs30) & ~real):
            _log.warning(
                "%s: %s values are no real Vs30 in m/s, so they count as no-data.",
                self.path,
                unreal,
            )
        vs30, slices = np.where(real, vs30, np.nan), list(self.slices.values())
        _warn_if_far(vs30, distant_class(vs30, slices, self.basis))
        return np.where(real, _classify(vs30, slices, self.basis)[1], np.nan).astype(np.float32)

    def classify_all(self, support: Raster | Sites) -> Floats:
        """Classify the positions of a product, and warn of classes that will have no values."""
        positions = support.lon_lat() if isinstance(support, Raster) else (support.lon, support.lat)
        index = self.classify(*positions)
        mapped = {name for name, _ in self.slices} | set(self._with_design)
        for number, name in enumerate(self.names):
            if name not in mapped and (count := np.count_nonzero(index == number)):
                _log.warning(
                    "`vs30` puts %s positions in class %s, which has no curves: no-data there.",
                    *(f"{count:,}", name),
                )
        return index

    def mce_r(self, evaluator: Evaluator, index: Floats, imt: Imt) -> Floats:
        by_class = (
            (name, {"mce_r": evaluator.layers(self.slices[name, imt])["mce_r"]})
            for name in self._present(index)
            if (name, imt) in self.slices
        )
        return self._gather(index, by_class).get("mce_r_local", np.full_like(index, np.nan))

    def design(self, evaluator: Evaluator, index: Floats) -> dict[str, Array]:
        if (basis := self.basis) is None:
            return {}
        present = [name for name in self._present(index) if name in self._with_design]
        classes = present or self._with_design[:1]  # so that even empty maps have their flags
        return self._gather(index, ((name, evaluator.design(basis, name)) for name in classes))

    def _present(self, index: Floats) -> list[str]:
        return [name for number, name in enumerate(self.names) if (index == number).any()]

    def _gather(
        self, index: Floats, by_class: Iterable[tuple[str, dict[str, Array]]]
    ) -> dict[str, Array]:
        local: dict[str, Array] = {}
        for name, layers in by_class:
            for layer, values in layers.items():
                empty = DesignFlag.NO_GROUND_MOTION if layer == "design_flags" else np.nan
                gathered = local.setdefault(f"{layer}_local", np.full_like(values, empty))
                np.copyto(gathered, values, where=index == self.names.index(name))
        return local
