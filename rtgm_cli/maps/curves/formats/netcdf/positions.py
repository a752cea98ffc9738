"""Which variables of a NetCDF file place its sites, and on what map."""

import math
import re
from typing import Any

from rtgm_cli.errors import DataError
from rtgm_cli.files.rasters.bands import compass_axis
from rtgm_cli.files.tables.dialect import matching_columns
from rtgm_cli.files.units import find_unit
from rtgm_cli.grids.coordinates import is_geographic
from rtgm_cli.maps.curves.formats.netcdf.contents import stated_unit
from rtgm_cli.maps.curves.parts import Candidate

_DEGREES = re.compile(r"degrees?_?([nesw])")
_SAME_LENGTH = 1e-4  # the survey foot passes for the foot


def position_variables(dataset: Any, variable: Any, candidate: Candidate) -> tuple[str, str] | None:
    """Return the variables that place the sites; a projected grid's own x and y come first."""
    names = [name for name in dataset.variables if set(dataset[name].dims) <= set(variable.dims)]
    if (given := candidate.hazard.coordinates) and set(given) <= set(names):
        return given
    standard = [str(dataset[name].attrs.get("standard_name", "")) for name in names]
    projected = "grid_mapping" in variable.attrs and {"x", "y"} <= set(names)
    for header, keys in [
        (names, "xy" if projected else ("lon", "lat")),
        (standard, ("lon", "lat")),
    ]:
        x, y = (matching_columns(header, key) for key in keys)
        if x and y:
            return names[x[0]], names[y[0]]
    axes = {compass_axis(name, dataset[name].attrs): name for name in names}
    return (axes["x"], axes["y"]) if {"x", "y"} <= axes.keys() else None


def position_crs(
    dataset: Any, variable: Any, position: tuple[str, str], candidate: Candidate
) -> str | None:
    """Return the CRS that the file states for the variables `position`, and check their units."""
    file, hazard = candidate.file, candidate.hazard
    crs = candidate.agreed_crs(_stated_crs(dataset, variable, position))
    units = {name: stated_unit(dataset[name]) for name in position}
    toward = [match[1] if (match := _DEGREES.match(unit)) else "" for unit in units.values()]
    for (name, unit), direction, usual in zip(units.items(), toward, "en", strict=False):
        if toward == ["n", "e"] or unit.startswith("rad"):
            raise DataError(
                f"{file}: '{name}' is in {unit}, which does not fit its place among "
                f"the coordinates {' and '.join(position)}. Correct the name or the unit"
            )
        if direction not in ("", usual):
            hint = f"{name} was read as degrees {'east' if usual == 'e' else 'north'}"
            candidate.said.enter("unit", f"{name}:{unit}", hint)
        _check_length(name, unit, crs or hazard.crs, candidate)
    return crs


def _stated_crs(dataset: Any, variable: Any, position: tuple[str, str]) -> str | None:
    """Return the CRS of the positions as WKT. It need not be the CRS of the grid."""
    mapping = variable.attrs.get("grid_mapping")
    if mapping not in dataset.variables:
        return None
    import pyproj

    crs = pyproj.CRS.from_cf(dataset[mapping].attrs)
    if not matching_columns(position[:1], "x") and (crs.is_projected or crs.is_derived):
        return None  # true longitudes and latitudes, which CF puts beside such a grid
    return str(crs.to_wkt())


def _check_length(name: str, unit: str, crs: str | None, candidate: Candidate) -> None:
    """Programs label any axis with metres, and a longitude is no length, so those only warn."""
    if (length := find_unit(unit, "length")) is None:
        return
    crs_unit = "degree"
    if crs and not is_geographic(crs):
        import pyproj

        axis = pyproj.CRS(crs).axis_info[0]
        if math.isclose(1000 * length.size, axis.unit_conversion_factor, rel_tol=_SAME_LENGTH):
            return
        crs_unit = axis.unit_name
    is_angle = crs_unit == "degree" and re.match("(?i)lon|lat", name)
    if length.name != "m" and not is_angle:
        remedy = "Give degrees, or state a projected `crs`" if crs_unit == "degree" else "Use that"
        raise DataError(
            f"{candidate.file} has '{name}' in {unit}, but the unit of its CRS is the {crs_unit}. "
            f"{remedy}"
        )
    candidate.said.enter("unit", f"{name}:{unit}", f"it was read in its CRS's unit, the {crs_unit}")
