"""hazard.nc: annual rates in a variable for each IMT, over site classes, sites and levels."""

import itertools
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rtgm_cli.core.arrays import Booleans, Floats, Integers
from rtgm_cli.core.imt import Imt
from rtgm_cli.earthquakes.cutting import source_numbers
from rtgm_cli.editions.formats.scenario_file import MAXIMUM_DIRECTION, ScenarioWriter, stored_levels
from rtgm_cli.editions.records.notes import NOTES_ATTRIBUTE, notes_entry
from rtgm_cli.files.disk.netcdf_paths import open_netcdf, writing_netcdf
from rtgm_cli.files.disk.writing import require_room
from rtgm_cli.notes import Note
from rtgm_cli.sources.plan.plan import HazardPlan
from rtgm_cli.sources.psha.window import level_window

_SITES_AT_ONCE = 1 << 15
_ROUNDING = 1.001  # by which the maps' solver may differ, in blocks of other sites

_COORDINATES = ("lon", "lat", "vs30", "name")


@dataclass(frozen=True)
class CurveWriter:
    """Writes to an open file, from one thread."""

    dataset: Any
    scenarios: ScenarioWriter | None  # if the config has the cap by disaggregation

    def write(self, imt: Imt, site_class: int, sites: Integers | slice, rates: Floats) -> None:
        """Store (sites, levels) rates."""
        self.dataset[f"rate_{imt.slug}"][site_class, sites] = rates

    def read(self, imt: Imt, site_class: int | list[int], sites: int | Integers) -> Floats:
        """Return some curves as they were stored."""
        return np.array(self.dataset[f"rate_{imt.slug}"][site_class, sites], float)

    def copy_curves(self, path: Path, plan: HazardPlan) -> Booleans:
        """Take the curves of an earlier file, and return which sites have any hazard."""
        shaken = np.zeros(len(plan.sites.lon), bool)
        with open_netcdf(path) as dataset:
            for imt, site_class, sites, rates in _stored_blocks(dataset, plan):
                self.write(imt, site_class, sites, rates)
                shaken[sites] |= rates.any(axis=1)
        return shaken

    def write_notes(self, notes: Sequence[Note]) -> None:
        if notes:
            self.dataset.setncattr(NOTES_ATTRIBUTE, json.dumps(notes_entry(notes)))


def _stored_blocks(dataset: Any, plan: HazardPlan) -> Iterator[tuple[Imt, int, slice, Floats]]:
    dataset.set_auto_maskandscale(False)
    starts = range(0, len(plan.sites.lon), _SITES_AT_ONCE)
    for imt, at, start in itertools.product(plan.levels, range(len(plan.grounds) or 1), starts):
        sites = slice(start, start + _SITES_AT_ONCE)
        yield imt, at, sites, dataset[f"rate_{imt.slug}"][at, sites]


def has_scenarios_for(plan: HazardPlan, path: Path) -> bool:
    """Whether a file of the plan's curves was disaggregated at the design values of its targets."""
    with open_netcdf(path) as dataset:
        for imt, site_class, sites, rates in _stored_blocks(dataset, plan):
            window = level_window(plan.levels[imt], rates, plan.targets[imt], _ROUNDING)
            found = stored_levels(dataset, (site_class, list(plan.levels).index(imt), sites))
            if not np.take_along_axis(found, window.T, axis=1).all():
                return False
    return True


@contextmanager
def create_hazard_file(
    path: Path, plan: HazardPlan, attributes: Mapping[str, str]
) -> Iterator[CurveWriter]:
    """Write the headers, and yield what writes the curves and the cap's scenarios.

    Where each site has its own ground, the dimension of site classes has one entry, with no name.
    """
    sites, classes = plan.sites, {name: ground.vs30 for name, ground in plan.grounds.items()}
    require_room(
        path, 4 * len(sites.lon) * (len(classes) or 1) * sum(map(len, plan.levels.values()))
    )
    with writing_netcdf(path) as dataset:
        dataset.set_fill_off()
        dataset.setncatts({"Conventions": "CF-1.8", **attributes, "statistic": "mean"})
        if plan.model.is_maximum_direction:
            dataset.component = MAXIMUM_DIRECTION
        dataset.createDimension("site_class", len(classes) or 1)
        dataset.createDimension("site", len(sites.lon))

        def add(name: str, along: str, values: Any, **described: str) -> None:
            is_text = isinstance(values[0], str)
            variable = dataset.createVariable(name, str if is_text else "f8", (along,))
            variable[:] = np.array(values, object if is_text else float)
            variable.setncatts(described)

        if classes:
            add("site_class", "site_class", list(classes), long_name="site class")
            add("vs30", "site_class", list(classes.values()), long_name="Vs30", units="m s-1")
        add("lon", "site", sites.lon, standard_name="longitude", units="degrees_east")
        add("lat", "site", sites.lat, standard_name="latitude", units="degrees_north")
        if sites.names:
            add("name", "site", sites.names, long_name="name of the site")
        for imt, levels in plan.levels.items():
            along = f"{imt.slug}_level"
            dataset.createDimension(along, len(levels))
            add(along, along, levels, long_name=f"level of {imt}", units="g")
            rates = dataset.createVariable(f"rate_{imt.slug}", "f4", ("site_class", "site", along))
            rates.long_name, rates.units = "annual rate of exceedance", "year-1"
            rates.coordinates = " ".join(name for name in _COORDINATES if name in dataset.variables)
            rates.set_auto_maskandscale(False)
        scenarios = None
        if ids := list(source_numbers(plan.cap_sources)):
            distributed = plan.config.settings.deterministic.distributed_sources
            scenarios = ScenarioWriter(dataset, plan.levels, ids, distributed=distributed)
        yield CurveWriter(dataset, scenarios)
