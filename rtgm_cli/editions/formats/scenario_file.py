"""The group `disaggregation` of hazard.nc: the governing scenario at some levels of each curve.

Those are the levels around the curve's design value, or in older files all. The rest hold NaN.
Its `period` and `step` count the IMTs and their levels, in the order of the curves.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rtgm_cli.core.arrays import Booleans, Floats, Integers
from rtgm_cli.core.imt import Imt
from rtgm_cli.editions.formats.scenarios import NO_SOURCE, Scenarios, Switches
from rtgm_cli.errors import DataError
from rtgm_cli.files.disk.kept_open import reopened
from rtgm_cli.files.disk.netcdf_paths import open_netcdf

MAXIMUM_DIRECTION = "RotD100"  # the `component` of a file whose models all predict that
_GROUP = "disaggregation"
_SWITCH_CHUNK = 512
_SITES_AT_ONCE = 1 << 16


class ScenarioWriter:
    """Writes to an open file of curves, from one thread."""

    def __init__(
        self, dataset: Any, levels: Mapping[Imt, Floats], ids: Sequence[str], *, distributed: bool
    ) -> None:
        self._imts, self._ids = list(levels), ids
        self._governs = np.zeros(len(ids) + 1, bool)  # the last is for `NO_SOURCE`
        self._counts = np.zeros((len(dataset.dimensions["site_class"]), len(levels)), np.int32)
        self._group = group = dataset.createGroup(_GROUP)
        group.setncatts(
            {"imts": json.dumps(list(map(str, levels))), "distributed": int(distributed)}
        )
        sizes = {"period": len(levels), "step": max(map(len, levels.values())), "source": len(ids)}
        for name, size in (sizes | {"switch": None, "field": len(Switches._fields)}).items():
            group.createDimension(name, size)

        def add(name: str, kind: Any, along: Sequence[str], words: str, **storage: Any) -> None:
            group.createVariable(name, kind, along, **storage).long_name = words

        slices, number = ("site_class", "period"), np.min_scalar_type(-len(ids))
        add("source_id", str, ["source"], "id of the source")
        add("governs", "i1", ["source"], "whether it governs anywhere, at any level")
        add("ln_motion", "f4", [*slices, "site", "step"], "ln of the scenario's motion in g")
        add("source_number", number, [*slices, "site", "step"], "its source; -1 for none")
        add("switch_count", "i4", slices, "rows of switches")
        words = f"changes of source between levels: {', '.join(Switches._fields)}"
        chunk = (1, 1, _SWITCH_CHUNK, len(Switches._fields))
        add("switches", "f4", [*slices, "switch", "field"], words, chunksizes=chunk, fill_value=0)
        group.set_auto_maskandscale(False)
        group["source_id"][:] = np.array(ids, object)
        group["governs"][:] = 1

    def write(self, imt: Imt, site_class: int, sites: Integers, found: Scenarios) -> None:
        group, index = self._group, (site_class, self._imts.index(imt))
        spare = (0, 0), (0, len(group.dimensions["step"]) - found.source.shape[1])
        layers = ("ln_motion", found.ln_motion, np.nan), ("source_number", found.source, NO_SOURCE)
        for name, values, blank in layers:
            group[name][(*index, sites)] = np.pad(values, spare, constant_values=blank)
        self._governs[found.source] = self._governs[found.switches.source] = True
        if count := len(found.switches.site):
            rows = np.transpose(found.switches._replace(site=sites[found.switches.site]))
            start = int(self._counts[index])
            group["switches"][(*index, slice(start, start + count))] = rows
            self._counts[index] += count

    def read(self, imt: Imt, site_class: int, site: int) -> tuple[int, float, str | None]:
        """Return the middle one of a curve's scenarios: its level, motion in g and source."""
        curve = site_class, self._imts.index(imt), site
        level = int(np.median(np.flatnonzero(~np.isnan(self._group["ln_motion"][curve]))))
        index = *curve, level
        number = int(self._group["source_number"][index])
        motion = float(np.exp(self._group["ln_motion"][index]))
        return level, motion, None if number == NO_SOURCE else self._ids[number]

    def finish(self) -> bool:
        """Return whether any source governs anywhere."""
        self._group["switch_count"][:] = self._counts
        self._group["governs"][:] = self._governs[:NO_SOURCE]
        return bool(self._governs[:NO_SOURCE].any())


@dataclass(frozen=True, eq=False)
class StoredScenarios:
    """The headers of the group. Like all that reads NetCDF, it must stay on one thread."""

    path: Path
    distributed: bool  # whether areas and points could govern
    maximum_direction: bool  # whether the models predict that
    source_ids: tuple[str, ...]  # of those that govern somewhere, at some level
    lon: Floats
    lat: Floats
    _numbers: Floats  # of each stored source among `source_ids`, and last NaN for `NO_SOURCE`
    _classes: list[str]
    _levels: dict[Imt, Floats]

    @classmethod
    def read(cls, path: Path) -> "StoredScenarios | None":
        """Return the headers of a file's scenarios; None if the file has none."""
        with open_netcdf(path) as dataset:
            if _GROUP not in dataset.groups or "imts" not in dataset[_GROUP].ncattrs():
                return None
            dataset.set_auto_maskandscale(False)
            group = dataset[_GROUP]
            governs = group["governs"][:].astype(bool)
            imts = map(Imt.parse, json.loads(group.imts))
            return cls(
                path,
                bool(group.distributed),
                getattr(dataset, "component", None) == MAXIMUM_DIRECTION,
                tuple(group["source_id"][:][governs]),
                dataset["lon"][:],
                dataset["lat"][:],
                np.append(np.cumsum(governs) - 1, np.nan).astype(np.float32),
                list(dataset["site_class"][:]) if "site_class" in dataset.variables else [""],
                {imt: dataset[f"{imt.slug}_level"][:] for imt in imts},
            )

    def holds(self, site_class: str, imt: Imt) -> bool:
        return site_class in self._classes and imt in self._levels

    def at(self, site_class: str, imt: Imt, x: Floats) -> tuple[Floats, Floats]:
        """Return the motion in g at every site's x, and its source.

        A source is its index in `source_ids`, or NaN if none is in range.
        """
        index = self._classes.index(site_class), list(self._levels).index(imt)
        with reopened(self.path, partial(open_netcdf, self.path)) as dataset:
            dataset.set_auto_maskandscale(False)
            blocks = _blocks(dataset[_GROUP], index, len(x))
            found = [part.at(self._levels[imt], x[sites]) for sites, part in blocks]
        motion, source = map(np.concatenate, zip(*found, strict=True))
        if (outside := np.isnan(motion) & ~np.isnan(x)).any():
            raise DataError(
                f"{self.path} was disaggregated for another target, and has no scenario at "
                f"{x[outside.argmax()]:.3g} g for {imt} on site class {site_class}. Run "
                "`rtgm hazard` with this target, or give `sources` and no `hazard`."
            )
        known = np.where(np.isnan(x), np.nan, 1).astype(np.float32)
        return known * motion.astype(np.float32), known * self._numbers[source]


def stored_levels(dataset: Any, curves: tuple[int, int, slice]) -> Booleans:
    """Return which levels have a scenario, given a site class, a period and sites by number."""
    found: Booleans = ~np.isnan(dataset[_GROUP]["ln_motion"][curves])
    return found


def _blocks(group: Any, index: tuple[int, int], count: int) -> Iterator[tuple[slice, Scenarios]]:
    rows = np.zeros((0, len(Switches._fields)), np.float32)
    if used := int(group["switch_count"][index]):
        rows = group["switches"][(*index, slice(used))]
    for start in range(0, count, _SITES_AT_ONCE):
        sites = slice(start, start + _SITES_AT_ONCE)
        site, level, fraction, source, *sides = rows[
            (rows[:, 0] >= sites.start) & (rows[:, 0] < sites.stop)
        ].T
        switches = Switches(
            site.astype(int) - start, level.astype(int), fraction, source.astype(int), *sides
        )
        ln_motion, number = (
            group[name][(*index, sites)] for name in ("ln_motion", "source_number")
        )
        yield sites, Scenarios(ln_motion, number, switches)
