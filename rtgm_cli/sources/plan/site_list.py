"""The sites to compute the hazard at: from a job, a table, or a lattice over a region."""

import logging
import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtgm_cli.core.arrays import Booleans, Floats
from rtgm_cli.earthquakes.area_points import equal_area_polygon, openquake_points
from rtgm_cli.earthquakes.geometry.sphere import lon_and_lat
from rtgm_cli.errors import ConfigError, DataError, try_all
from rtgm_cli.files.strays import describe_stray
from rtgm_cli.files.tables.dialect import header_key, matching_columns
from rtgm_cli.files.tables.tables import LARGEST_TABLE, Table, check_positions, read_table
from rtgm_cli.files.tables.text import plain_start, read_text
from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.grids.region import Region
from rtgm_cli.sources.model.job_file import JobEntry, OpenQuakeJob
from rtgm_cli.sources.model.nrml import ANY_NUMBER
from rtgm_cli.sources.model.reading import ModelReading
from rtgm_cli.sources.model.site_model import SiteModel
from rtgm_cli.sources.plan.limits import MOST_SITES

_log = logging.getLogger(__name__)
_GROUND_COLUMNS = re.compile(r"vs30.*|vsinf|z1p.*|z2p.*|backarc|ampcode|siteclass|xvf|region")
_NO_HEADER = re.compile(r"\s*[-+\d.eE]+(?:[ \t]*[,; \t][ \t]*[-+\d.eE]+){1,2}[ \t,;]*(?:[\r\n]|$)")


@dataclass(frozen=True, eq=False)
class SiteList:
    lon: Floats
    lat: Floats
    names: list[str] | None = None


def job_sites(job: OpenQuakeJob, reading: ModelReading, site_model: SiteModel | None) -> SiteList:
    given = [job.texts[key] for key in ("sites", "sites_csv", "region") if key in job.texts]
    if site_model:  # two points at one position could give a site either's ground
        _check_count(len(site_model.lon), site_model.place)
        points = SiteList(site_model.lon, site_model.lat, site_model.names)
        _distinct(points, site_model.place)
        if not given:
            return points
    if len(given) != 1:
        raise DataError(
            f"{job.path}: the job must have just one of sites, sites_csv and region. "
            "Or set `sources.sites`, or `sources.spacing` with `region`."
        )
    (entry,) = given
    if entry.key == "sites_csv":
        return read_site_table(job.file(entry.key), reading, entry.place)
    points = _listed([(entry.place, site) for site in entry.text.split(",")])
    return _distinct(points, entry.place) if entry.key == "sites" else _job_grid(job, entry, points)


def _job_grid(job: OpenQuakeJob, entry: JobEntry, corners: SiteList) -> SiteList:
    """Return OpenQuake's sites, in its order. They reach one spacing beyond the region."""
    if "region_grid_spacing" not in job.numbers or len(corners.lon) < 3:
        raise entry.error("needs three or more corners, and region_grid_spacing in km")
    outline, spacing = unit_vectors(corners.lon, corners.lat), job.numbers["region_grid_spacing"]
    polygon, _ = equal_area_polygon(outline)
    if not polygon.is_valid:
        raise entry.error("crosses itself. Put its corners in order")
    _check_count(max(polygon.area, polygon.envelope.area / 10) / spacing**2, entry.place)
    if stray := describe_stray(corners.lon, corners.lat):
        _log.warning(f"{entry.place}: the region {stray}. Check its coordinates.")
    lon, lat = np.round(lon_and_lat(openquake_points(outline, spacing, margin=spacing)), 5)
    order = np.lexsort([lat, lon])
    return SiteList(lon[order], lat[order])


def read_site_table(path: Path, reading: ModelReading, named_at: str) -> SiteList:
    """Read a table with lon and lat, or OpenQuake's lines of those two with no header."""
    with reading.note_input(path, named_at).open("rb") as file:
        start = plain_start(file.read(4096))
    if _NO_HEADER.match(start):
        lines = enumerate(read_text(path, limit=LARGEST_TABLE).split("\n"), start=1)
        return _distinct(_listed([(f"{path}, line {at}", line) for at, line in lines]), str(path))
    table = read_table(path, required=("lon", "lat"))
    _check_count(len(table), str(path))
    reading.leftovers += table.titles(path)
    named = matching_columns(table.header, "custom_site_id") or matching_columns(
        table.header, "name"
    )
    used = {*(table.dialect.position_columns() or ()), *named[:1]}
    for index, column in enumerate(table.header):
        key = header_key(column)
        if index in used or not column or (key == "depth" and not table.numbers(index).any()):
            continue
        reading.leave(path, "column", column)
        changes_hazard = key == "depth" or _GROUND_COLUMNS.fullmatch(key)
        if changes_hazard and not reading.leftovers[-1].is_among(reading.accepted):
            reading.refuse(
                f"{path}, line {table.dialect.header_line}",
                f"sites with their own '{column}'",
                "Name the file as a job's site_model_file. Without the column the hazard would "
                "change: to allow that, list it in `accept_unused`",
            )
    return _distinct(
        SiteList(*table.read_all(Table.positions), table.text(named[0]) if named else None),
        str(path),
    )


def _listed(items: list[tuple[str, str]]) -> SiteList:
    """Read a longitude, a latitude and perhaps a depth of 0 from each (place, text)."""
    items = [(place, text.strip(" \t\n,;")) for place, text in items if text.strip(" \t\n,;")]
    _check_count(len(items), items[0][0] if items else "")

    def position(item: tuple[str, str]) -> list[float]:
        place, text = item
        row = [ANY_NUMBER.parse(word, place, "a coordinate") for word in re.split(r"[\s,;]+", text)]
        if len(row) not in (2, 3) or any(row[2:]):
            raise DataError(
                f"{place}: '{text}' is not the longitude and latitude of a site on the surface."
            )
        return row[:2]

    lon, lat = np.reshape(try_all(position, items), (-1, 2)).T
    check_positions(lon, lat, lambda row: items[row][0], geographic=True)
    return SiteList(lon, lat)


def _distinct(sites: SiteList, place: str) -> SiteList:
    """Refuse a list that is empty or has a site twice: a map needs one curve at each position."""
    if not len(sites.lon):
        raise DataError(f"{place}: there are no sites.")
    keys = np.round(sites.lon % 360, 6) + 1j * np.round(sites.lat, 6)
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    if (counts > 1).any():
        at = first[counts > 1].min()
        raise DataError(
            f"{place}: the site at {sites.lon[at]:.10g}, {sites.lat[at]:.10g} is there more than "
            "once. Keep one."
        )
    return sites


def lattice_sites(region: Region, spacing: float) -> SiteList:
    """Return the corners of every cell that overlaps a region, at multiples of `spacing` degrees.

    So every position in the region has sites all round it.
    """
    import shapely

    _check_count(region.geometry.area / spacing**2, "`sources.spacing`")
    west, south, east, north = region.geometry.bounds
    margin = 1e-6  # of a cell, so that an outline along the lattice adds none
    rows: dict[int, set[int]] = {}
    for row in range(math.floor(south / spacing + margin), math.ceil(north / spacing - margin)):
        strip = shapely.box(west, (row + margin) * spacing, east, (row + 1 - margin) * spacing)
        pieces = shapely.get_parts(region.geometry.intersection(strip))
        for left, _, right, _ in shapely.bounds(pieces[~shapely.is_empty(pieces)]) / spacing:
            columns = range(math.floor(left + margin), math.ceil(right - margin) + 1)
            for edge in (row, row + 1):
                rows.setdefault(edge, set()).update(columns)
    _check_count(sum(map(len, rows.values())), "`sources.spacing`")
    nodes = [(column, row) for row in sorted(rows) for column in sorted(rows[row])]
    lon, lat = np.round(spacing * np.reshape(nodes, (-1, 2)).T, 9)
    kept = (np.abs(lat) <= 90) & (lon < lon.min(initial=360) + 360)
    if not kept.any():
        raise ConfigError("`region` is too small to hold a site. Widen it, or set `sources.sites`.")
    return SiteList(lon[kept], lat[kept])


def report_unshaken(sites: SiteList, shaken: Booleans) -> None:
    """Warn of the sites that have no hazard, and refuse if none has any."""
    if shaken.all():
        return
    first = f"{sites.lon[shaken.argmin()]:g}, {sites.lat[shaken.argmin()]:g}"
    if not shaken.any():
        raise DataError(
            "no site has any hazard: no source is within the maximum distance, or none reaches the "
            f"lowest level. The first site is at {first}. Check that longitude comes first."
        )
    _log.warning(
        f"{(~shaken).sum():,} of {len(shaken):,} sites have no hazard, such as the one at {first}: "
        "no source is within the maximum distance, or none reaches the lowest level."
    )


def _check_count(count: float, place: str) -> None:
    if count > MOST_SITES:
        raise DataError(
            f"{place}: that makes about {count:,.0f} sites, over the limit of {MOST_SITES:,}. "
            "Use a wider spacing or a smaller region."
        )
