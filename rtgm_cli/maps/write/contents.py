"""What a map edition holds: its layers, and the maps and rows that fill them."""

import logging
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from rtgm_cli.core.arrays import Array, Floats
from rtgm_cli.core.design_value import GOVERNING_SOURCE
from rtgm_cli.core.imt import Imt
from rtgm_cli.core.slices import Slice
from rtgm_cli.editions.formats.csv_table import Column, write_csv
from rtgm_cli.editions.formats.netcdf import NetcdfWriter
from rtgm_cli.editions.product import Layer, MapKey, Maps, category_names
from rtgm_cli.maps.plan.plan import Plan
from rtgm_cli.maps.plan.sheet_inputs import warn_of_unused_breaks
from rtgm_cli.maps.values import layers as map_layers
from rtgm_cli.maps.values.evaluator import DesignBasis, Evaluator, Selection
from rtgm_cli.maps.values.ingredients import Ingredients
from rtgm_cli.maps.values.local_class import LocalClasses
from rtgm_cli.maps.values.placement import Placement
from rtgm_cli.parallel import stage

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class MapContents:
    """Known from the plan alone, so that a wrong choice of layers fails before any work."""

    slices: list[Slice]
    basis: DesignBasis | None
    local: LocalClasses | None
    layers: dict[str, Layer]

    @classmethod
    def of(cls, plan: Plan) -> "MapContents":
        settings, slices, basis = plan.settings, plan.slices, plan.basis
        for gap in basis.gaps() if basis else ():
            _log.warning(gap)
        local = (
            LocalClasses.of(settings.vs30.path, slices, basis, settings.vs30_units)
            if settings.vs30
            else None
        )
        layers = map_layers.slice_layers(settings, plan.source_ids)
        layers += map_layers.design_layers(basis)
        layers += local.layers() if local else []
        warn_of_unused_breaks(settings, layers, {of.imt for of in slices})
        return cls(slices, basis, local, map_layers.choose_layers(layers, settings.output.layers))

    def _wants(self, axes: tuple[str, ...]) -> list[str]:
        return [name for name, layer in self.layers.items() if layer.axes == axes]

    def _kept(self, layers: list[Layer]) -> list[Layer]:
        return [layer for layer in layers if layer.name in self.layers]

    def tasks(self, ingredients: Ingredients, placement: Placement) -> list[Callable[[], Maps]]:
        """Return functions that between them give every map, a few at a time."""
        evaluator = Evaluator(ingredients, placement.sampler)
        tasks: list[Callable[[], Maps]] = []
        if self._wants(map_layers.SLICE_AXES):
            tasks += [partial(map_layers.slice_maps, evaluator, of) for of in self.slices]
        if self.basis and self._kept(map_layers.design_layers(self.basis)):
            tasks += [
                partial(map_layers.design_maps, evaluator, self.basis, name)
                for name in self.basis.classes
            ]
        if self.local and self._kept(self.local.layers()):
            index = self.local.classify_all(placement.support)
            tasks.append(partial(_local_design_maps, evaluator, self.local, index))
            if "mce_r_local" in self.layers:
                tasks += [
                    partial(_local_mce_r_map, evaluator, self.local, index, imt)
                    for imt in sorted({of.imt for of in self.slices})
                ]
        return tasks

    def write_tables(
        self, folder: Path, ingredients: Ingredients, placement: Placement, names: Array | None
    ) -> None:
        """Write `sites.csv`, and with a code `design.csv`: solved values, never resampled."""
        evaluator = Evaluator(ingredients, Selection(placement.listed))
        site = placement.site_columns(names)
        last: dict[str, Column] = {**self.basis.code.unit_column} if self.basis else {}
        if self.local and len(site["lon"]):
            index = self.local.classify_all(placement.listed_sites)
            last["site_class_local"] = category_names(index, self.local.names)

        design_layers = self._kept(map_layers.design_layers(self.basis))

        def slice_row(of: Slice) -> dict[str, Column]:
            layers = evaluator.layers(of)
            values = {name: layers[name] for name in self._wants(map_layers.SLICE_AXES)}
            if source := self.layers.get(GOVERNING_SOURCE):  # its numbers mean nothing elsewhere
                values[source.name] = category_names(values[source.name], source.categories)
            fit = ingredients.fit(of, placement.listed) if "rtgm" in values else {}
            labels = {"site_class": of.site_class, "imt": str(of.imt)}
            return {**site, **labels, **values, **last, **fit}

        def design_row(basis: DesignBasis, site_class: str) -> dict[str, Column]:
            values = _design_columns(design_layers, evaluator.design(basis, site_class))
            return {**site, "site_class": site_class, **values, **last}

        with stage("Writing tables"):
            write_csv(folder / "sites.csv", map(slice_row, self.slices))
            if self.basis and design_layers:
                rows = (design_row(self.basis, name) for name in self.basis.classes)
                write_csv(folder / "design.csv", rows)

    def store_run(
        self, plan: Plan, ingredients: Ingredients, placement: Placement, netcdf: NetcdfWriter
    ) -> Iterator[None]:
        """Store, a slice at a step, what an edition needs to answer as its config does."""
        grid = placement.grid
        cells = grid.cells if grid and not (grid.resampled or grid.masked) else None
        netcdf.write_layout(placement.layout, cells)
        if cap := plan.faults or plan.disaggregated:
            netcdf.write_scenario(cap.to_record())
        in_maps = set() if cells is None else set(self._wants(map_layers.SLICE_AXES))
        for of in self.slices:
            if missing := ingredients.names(of) - in_maps:
                for name, values in ingredients(of).items():
                    if name in missing:
                        netcdf.write_ingredient(MapKey(name, of.labels), values)
            for name, values in ingredients.fit(of).items():
                netcdf.write_ingredient(MapKey(name, of.labels), values)
            yield


def _local_design_maps(evaluator: Evaluator, local: LocalClasses, index: Floats) -> Maps:
    arrays = {"site_class_local": index, **local.design(evaluator, index)}
    return [(MapKey(name), values) for name, values in arrays.items()]


def _local_mce_r_map(evaluator: Evaluator, local: LocalClasses, index: Floats, imt: Imt) -> Maps:
    return [(MapKey("mce_r_local", (str(imt),)), local.mce_r(evaluator, index, imt))]


def _design_columns(layers: list[Layer], arrays: Mapping[str, Array]) -> dict[str, Column]:
    """A design category is printed as its letter. A parameter that the class lacks is empty."""
    columns: dict[str, Column] = {layer.name: arrays.get(layer.name, "") for layer in layers}
    for layer in layers:
        if layer.categories and layer.name in arrays:
            columns[layer.name] = category_names(arrays[layer.name], layer.categories)
    return columns
