"""The ground at each site, where a job's site model makes it differ from one to the next."""

import hashlib
import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rtgm_cli.config.deterministic import Deterministic
from rtgm_cli.config.sources import Sources
from rtgm_cli.core.arrays import Floats, Integers
from rtgm_cli.earthquakes.geometry.sphere import km_between
from rtgm_cli.editions.records.notes import OWN_GROUND
from rtgm_cli.errors import DataError
from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.ground_motion.ranges import warn_of_vs30s
from rtgm_cli.ground_motion.shaking import NO_DEPTH, Ground
from rtgm_cli.language import marked
from rtgm_cli.notes import Note, keep_warning
from rtgm_cli.sources.model.reading import ModelReading
from rtgm_cli.sources.model.site_model import SiteModel
from rtgm_cli.sources.model.source_model import SourceModel
from rtgm_cli.sources.plan.choices import DEPTH_KEYS, grounds_of_classes, stated_depths
from rtgm_cli.sources.plan.ground_checks import warn_of_shallow_depths
from rtgm_cli.sources.plan.site_list import SiteList

_FARTHEST = 8.0  # km from a site to its point of the site model, as in OpenQuake
_KINDS = {"measured": bool, "backarc": int, "region": int}  # the other fields are floats
REPLACED_GROUND = Note("site_ground", marked("The class's Vs30 replaces the site model's."))


@dataclass(frozen=True, eq=False)
class SiteGrounds:
    """Each site class has a ground, and takes some of its fields from the site instead."""

    classes: tuple[tuple[Ground, frozenset[str]], ...]  # one, if the sites keep their Vs30
    columns: Mapping[str, Floats]  # by field, with a value for each site

    def at(self, site: int) -> tuple[Ground, ...]:
        """Return a site's ground in each class."""
        values: dict[str, Any] = {
            key: None if column[site] == NO_DEPTH else _KINDS.get(key, float)(column[site])
            for key, column in self.columns.items()
        }
        return tuple(
            replace(ground, **{key: values[key] for key in keys}) for ground, keys in self.classes
        )

    @property
    def checksum(self) -> str:
        digest = hashlib.sha256(repr([(one, sorted(keys)) for one, keys in self.classes]).encode())
        digest.update(np.array([*self.columns.values()], "<f8").tobytes())
        return digest.hexdigest()

    def extremes(self) -> list[tuple[Ground, ...]]:
        """Return the grounds of the sites that have the least or the most of anything."""
        ends = (
            end
            for column in self.columns.values()
            for end in (column.argmin(), column.argmax(), np.abs(column).argmin())  # not NO_DEPTH
        )
        return [self.at(site) for site in sorted({0, *map(int, ends)})]


def place_grounds(
    site_model: SiteModel,
    sites: SiteList,
    grounds: Mapping[str, Ground],
    section: Sources,
    model: SourceModel,
    reading: ModelReading,
) -> SiteGrounds:
    """Give each site what its nearest point has, and some model takes. `grounds` may be empty."""
    assert model.job
    needs = {"measured"}.union(*(branch.model.ground_needs for branch in model.branches))
    taken = needs & site_model.columns.keys()
    for key in sorted(site_model.columns.keys() - needs - {"vs30"}):
        reading.leave(model.job.path, "site parameter", key, "no ground-motion model here takes it")
    taken -= {"vs30"} if grounds else set()
    taken -= DEPTH_KEYS.keys() if model.job.override_vs30 else set()
    taken -= set() if section.vs30_measured is None else {"measured"}
    if not grounds:
        vs30s = site_model.columns.get("vs30", model.job.numbers.get("reference_vs30_value"))
        if vs30s is None or np.min(vs30s) == NO_DEPTH:
            raise DataError(
                f"{site_model.place}: not every site has a Vs30. Give the site model one for "
                "each, or set `site_classes`, such as {B: 760}."
            )
        grounds = grounds_of_classes({"": float(np.max(vs30s))}, section, model.job)
    classes = tuple(
        (ground, frozenset(taken).difference(stated_depths(section, name)))
        for name, ground in grounds.items()
    )
    is_lattice = section.spacing or ("region" in model.job.texts and not section.sites)
    is_strict = not is_lattice and bool(taken - {"measured"})
    nearest = _nearest_points(site_model, sites, is_strict=is_strict)
    return SiteGrounds(classes, {key: site_model.columns[key][nearest] for key in sorted(taken)})


def _nearest_points(site_model: SiteModel, sites: SiteList, *, is_strict: bool) -> Integers:
    """A gap is only warned of in a lattice, or if the points give no ground that counts."""
    from scipy.spatial import KDTree

    points, wanted = (unit_vectors(listed.lon, listed.lat) for listed in (site_model, sites))
    nearest: Integers = KDTree(points).query(wanted)[1]
    km = km_between(points[nearest], wanted)
    if far := (km > _FARTHEST).sum():
        fact = (
            f"{site_model.place}: the site model has no point within {_FARTHEST:g} km of {far:,} "
            f"of the {len(km):,} sites. The farthest is {km.max():.1f} km from one, at "
            f"{sites.lon[km.argmax()]:g}, {sites.lat[km.argmax()]:g}."
        )
        if is_strict:
            raise DataError(f"{fact} Add points there, or leave those sites out.")
        words = marked("Some sites take their ground from a point up to {km} km away.")
        note = Note("site_ground", words, {"km": round(float(km.max()))})
        keep_warning(note, f"{fact} Each takes the ground of the nearest.")
    return nearest


def warn_of_ground(
    model: SourceModel,
    grounds: Mapping[str, Ground],
    by_site: SiteGrounds | None,
    cap: Deterministic,
) -> None:
    """Say what the curves' readers must know of the ground, if not the config alone gave it."""
    models = [branch.model for branch in model.branches]
    if by_site:
        keep_warning(REPLACED_GROUND if grounds else OWN_GROUND)
        ends = itertools.chain(*by_site.extremes())
        warn_of_shallow_depths(model, (("a site of the site model", end) for end in ends))
    else:
        warn_of_shallow_depths(model, ((f"site class {name}", grounds[name]) for name in grounds))
    if by_site and cap.faults and by_site.columns.keys() - {"measured"}:
        words = marked("The cap from faults takes the class's ground, and not the site model's.")
        keep_warning(Note("site_ground", words))
    if by_site and not grounds:
        for gmm in models:
            warn_of_vs30s(gmm, [(None, ground) for (ground,) in by_site.extremes()])
    for gmm in models if model.job and model.job.has_other_grounds else ():
        if "vs30" not in gmm.ground_needs:
            words = marked("{model} takes no Vs30, so its motion is the same on any ground.")
            keep_warning(Note("site_ground", words, {"model": gmm.name}))
        elif model.job and model.job.override_vs30 and DEPTH_KEYS.keys() & gmm.ground_needs:
            words = marked("Basin depths are California's usual ones, unless a class has its own.")
            reason = "That follows from override_vs30. Within Japan, OpenQuake takes Japan's."
            keep_warning(Note("basin_depth", words), f"{words} {reason}")
