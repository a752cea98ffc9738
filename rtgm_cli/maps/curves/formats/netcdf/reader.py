"""NetCDF with a dimension of levels or of return periods, read lazily through xarray.

The sites are a grid or a list. Dimensions of IMT, statistic, Vs30 and site class give the parts.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from rtgm_cli.core.arrays import Array
from rtgm_cli.core.imt import Imt
from rtgm_cli.editions.records.notes import NOTES_ATTRIBUTE, read_notes
from rtgm_cli.errors import ConfigError, DataError, suggest
from rtgm_cli.files.disk.archives import InputFile
from rtgm_cli.files.prose.names import measure_in, vs30_in
from rtgm_cli.files.prose.wording import read_wording
from rtgm_cli.files.tables.dialect import header_key, matching_columns
from rtgm_cli.files.tables.numbers import find_number
from rtgm_cli.files.tables.text import as_text
from rtgm_cli.files.units import find_unit
from rtgm_cli.maps.curves.blocks import BLOCK_SITES, MOST_CELLS, CurveBlock, PendingBlock, ready
from rtgm_cli.maps.curves.curve_axis import CurveAxis, level_axis, return_period_axis
from rtgm_cli.maps.curves.formats.netcdf.contents import (
    along_variable,
    enter_attributes,
    enter_variables,
    open_groups,
    open_variable,
    stated_unit,
)
from rtgm_cli.maps.curves.formats.netcdf.positions import position_crs, position_variables
from rtgm_cli.maps.curves.formats.openquake.datastore import HDF5_MARK
from rtgm_cli.maps.curves.parts import Candidate, Part
from rtgm_cli.maps.curves.statements.agreement import missing
from rtgm_cli.maps.curves.wide_tables import LABELS, labelled_part

_LEVEL = re.compile(r"(?:level|lvl|iml|im|gm|groundmotion|intensity|sa)(?:level)?s?|pga.*|sa\d.*")
_RETURN_PERIOD = re.compile(r"returnperiods?|rp")
_PER_YEAR = re.compile(r"(?:1 ?/ ?|per )(?:years?|yr|a)|(?:years?|yr|a)\^?-1")
_PERCENT = re.compile(r"%|per ?cent")
_YEARS = re.compile(r"years?|yrs?|y|a")
_SECONDS = re.compile(r"s|secs?|seconds?")
_UNWRITTEN = 1e36  # NetCDF's fill for a variable that declares none is 9.97e36


def recognise(candidate: Candidate) -> bool:
    if not candidate.found.start.startswith((HDF5_MARK, b"CDF\x01", b"CDF\x02", b"CDF\x05")):
        return False
    if candidate.match.named:
        return True
    with open_groups(candidate.file) as groups:
        return any(_hazard_variables(dataset, candidate) for dataset in groups.values())


def _curve_dimension(variable: Any) -> str | None:
    for dimension in variable.dims:
        key = header_key(str(dimension))
        if _LEVEL.fullmatch(key) or _RETURN_PERIOD.fullmatch(key):
            return str(dimension)
    return None


def _hazard_variables(dataset: Any, candidate: Candidate) -> list[str]:
    return [
        name
        for name, variable in dataset.data_vars.items()
        if _curve_dimension(variable)
        and not re.fullmatch(r"imls?|levels?|.*(?:bnds|bounds)", name)
        and position_variables(dataset, variable, candidate)
    ]


def describe(candidate: Candidate) -> Iterator[Part]:
    with open_groups(candidate.file) as groups:
        found = {
            f"{group}/{name}".lstrip("/"): group
            for group, dataset in groups.items()
            for name in _hazard_variables(dataset, candidate)
        }
        if not found:
            names = (name for item in groups.values() for name in (*item.dims, *item.variables))
            held = dict.fromkeys(map(str, names))
            raise DataError(
                f"{candidate.file} has no variable over both sites (lon and lat, or x and y) and a "
                "dimension called level, iml or return_period. Among its names, "
                f"{', '.join(list(held)[:12])}, rename the dimensions, or set `hazard.coordinates`"
            )
        chosen = _chosen(found, candidate)
        for path in found.keys() - chosen if candidate.hazard.variable is None else ():
            candidate.said.enter("variable", path)
        for path in chosen:
            dataset, name = groups[found[path]], path.rpartition("/")[2]
            section = candidate.section()
            section.said.enter_text("group", found[path].replace("/", " "))
            curves = [other.rpartition("/")[2] for other in found if found[other] == found[path]]
            axes = [_curve_dimension(dataset.variables[curve]) or "" for curve in curves]
            enter_variables(section.said, dataset, [*curves, *axes])
            subset = along_variable(dataset, name)
            yield from _parts(subset, subset[name], found[path], section)


def _chosen(found: dict[str, str], candidate: Candidate) -> list[str]:
    """Return the paths of the variables to read: all, if their names tell them apart."""
    file, wanted = candidate.file, candidate.hazard.variable
    if wanted is not None:
        paths = [wanted.lstrip("/")] if wanted.lstrip("/") in found else []
        paths = paths or [path for path in found if path.endswith(f"/{wanted}")]
        if not paths:
            raise ConfigError(
                f"`hazard.variable` is '{wanted}', which is not hazard in {file}. "
                f"{suggest(wanted, list(found))}"
            )
    else:
        paths = [path for path, group in found.items() if not group] or list(found)
    slices = {(measure_in(path), vs30_in(path.split("/"))) for path in paths} - {(None, None)}
    if len(paths) > max(1, len(slices)):
        raise missing(f"{file} has several variables", variable=f"one of {', '.join(paths)}")
    return paths


def _parts(dataset: Any, variable: Any, group: str, candidate: Candidate) -> Iterator[Part]:
    file, said = candidate.file, candidate.said
    along, position = _curve_dimension(variable), position_variables(dataset, variable, candidate)
    assert along is not None
    assert position is not None
    sites = tuple(dict.fromkeys(dataset[position[1]].dims + dataset[position[0]].dims))
    if math.prod(variable.sizes[dimension] for dimension in sites) > MOST_CELLS:
        raise DataError(f"{file} has over the limit of {MOST_CELLS:,} sites. Cut out your region")
    others = [dimension for dimension in variable.dims if dimension not in (along, *sites)]
    crs = position_crs(dataset, variable, position, candidate)
    notes = read_notes(as_text(dataset.attrs.get(NOTES_ATTRIBUTE, "[]")), file)
    enter_attributes(said, dataset.attrs)
    enter_attributes(said, variable.attrs, variable.name)
    said.enter_name("name of variable", variable.name)
    said.use("variable", [*position, *sites, along, _name_variable(dataset, sites) or ""])
    for indices in product(*(range(variable.sizes[dimension]) for dimension in others)):
        selection = dict(zip(others, indices, strict=True))
        selected, section = dataset.isel(selection), candidate.section()
        labels = _labels(selected, variable, selection, section)
        blank = Part(crs=crs, vs30=vs30_in(group.split("/")), notes=notes)
        if part := labelled_part(blank, labels, str(file)):
            axis = _axis(selected, variable, along, section, crs)
            in_percent = _PERCENT.fullmatch(stated_unit(variable)) and not axis.fixed
            scale, dimensions = 0.01 if in_percent else 1.0, (*sites, along)
            curves = _VariableCurves(
                file, group, variable.name, selection, position, dimensions, axis, scale
            )
            yield replace(part, blocks=curves.blocks, rates=axis.rates, said=section.said)


def _leave_unit(variable: Any, read_as: str, candidate: Candidate) -> None:
    hint = f"{variable.name} was read as {read_as}"
    candidate.said.enter("unit", str(variable.attrs["units"]), hint)


def _label_of(name: object) -> str | None:
    key = header_key(str(name))
    return next((label for label, names in LABELS.items() if key in map(header_key, names)), None)


def _labels(
    dataset: Any, variable: Any, selection: dict[str, int], candidate: Candidate
) -> dict[str, str]:
    """Read the labels of one selection from its single values, or else from the attributes."""
    file, said = candidate.file, candidate.said
    stated = dataset.attrs | variable.attrs
    stated |= {
        name: item.to_numpy()[()] for name, item in dataset.variables.items() if not item.dims
    }
    labels = {label: as_text(value) for name, value in stated.items() if (label := _label_of(name))}
    for name in filter(_label_of, stated):
        said.use("attribute", [name, f"{variable.name}:{name}"])
        said.use("variable", [name])
        if name in dataset.variables and stated_unit(dataset[name]):
            labels |= _in_usual_unit(dataset[name], candidate)
    for dimension in selection:
        if not _label_of(dimension) and dimension in stated:
            said.enter_value("variable", dimension, as_text(stated[dimension]))
        if header_key(dimension) == "imt" and np.asarray(stated.get(dimension)).dtype.kind in "iu":
            raise DataError(
                f"{file}: '{dimension}' holds whole numbers, which may only count the measures. "
                "Give names such as PGA and SA(1.0), or call it 'period' if they are seconds"
            )
        if variable.sizes[dimension] > 1 and not (_label_of(dimension) and dimension in stated):
            raise DataError(
                f"{file}: {variable.name} has a dimension '{dimension}' that does not list values "
                "of imt, period, statistic, vs30 or site_class. Rename it, or select one value"
            )
    measure = None if read_wording(variable.name).is_reversed else measure_in(variable.name)
    if measure and "imt" in labels and Imt.find(labels["imt"]) != Imt.find(measure):
        said.enter("measure", labels["imt"], f"the name of {variable.name} overrules it")
    return labels | {"imt": measure} if measure else labels


def _in_usual_unit(label: Any, candidate: Candidate) -> dict[str, str]:
    """Convert a Vs30 to m/s. Any other label with a unit has to be a period in seconds."""
    is_vs30 = _label_of(label.name) == "vs30"
    if is_vs30 and (unit := find_unit(stated_unit(label), "velocity")):
        return {"vs30": f"{float(label) * unit.size:.6g}"}
    if is_vs30 or not _SECONDS.fullmatch(stated_unit(label)):
        _leave_unit(label, "m/s" if is_vs30 else "seconds", candidate)
    return {}


def _axis(
    dataset: Any, variable: Any, along: str, candidate: Candidate, crs: str | None
) -> CurveAxis:
    file, said = candidate.file, candidate.said
    over = [name for name, item in dataset.variables.items() if item.dims == (along,)]
    # A variable of levels that differ by IMT comes before the dimension's own, a mere count then.
    named = [
        name
        for name in over
        if name not in (along, variable.name) and _LEVEL.fullmatch(header_key(name))
    ]
    if not named and along not in over:
        raise DataError(f"{file} has no values for its dimension '{along}'. Add them")
    points = dataset[(named or [along])[0]]
    said.use("variable", [points.name])
    enter_attributes(said, points.attrs, points.name)
    numbers = points.to_numpy().astype(str).astype(float)  # float32's 0.1 is meant as 0.1
    if points.dtype.kind in "iu" and numbers.min() <= 1 and (np.diff(numbers) == 1).all():
        raise DataError(f"{file}: '{points.name}' only counts 1, 2, 3. Give its real values")
    if _RETURN_PERIOD.fullmatch(header_key(along)):
        candidate.expect_ground_motions()
        if stated_unit(points) and not _YEARS.fullmatch(stated_unit(points)):
            _leave_unit(points, "years", candidate)
        units = said.unit_named(variable.attrs.get("units"))
        rates = [1 / years if years else 0.0 for years in numbers.tolist()]
        return return_period_axis(rates, candidate, units=units, crs=crs)
    # An investigation time in words, such as `50 years`, is read as any other attribute is.
    stated = find_number(as_text((dataset.attrs | variable.attrs).get("investigation_time")))
    values = _stated_values(variable)
    are_rates = "rate" in (values, said.stated("values"))
    said.use("attribute", ["investigation_time"] if are_rates else [])
    span = candidate.span(values=values, years=None if are_rates else stated)
    if (unit := stated_unit(variable)) and not (_PERCENT if span else _PER_YEAR).fullmatch(unit):
        if _PERCENT.fullmatch(unit):
            raise DataError(f"{file}: {variable.name} holds rates in '{unit}'. Give them per year")
        if not (span == 1 and _PER_YEAR.fullmatch(unit)) and unit != "probability":
            _leave_unit(variable, "probabilities" if span else "annual rates", candidate)
    said.enter_name("name of variable", points.name)
    units = said.unit_named(points.attrs.get("units"))
    return level_axis(numbers, candidate, years=span, units=units, crs=crs)


def _stated_values(variable: Any) -> str | None:
    """A unit of 1/year shows rates, but for annual probabilities, which the names then show."""
    words = read_wording(f"{variable.name}\n{variable.attrs.get('long_name', '')}")
    is_per_year = _PER_YEAR.fullmatch(stated_unit(variable))
    return "rate" if is_per_year and "probability" not in words.values_of("values") else None


def _name_variable(dataset: Any, sites: tuple[str, ...]) -> str | None:
    labels = [
        name
        for name, item in dataset.variables.items()
        if item.dims == sites and item.dtype.kind in "OSU"
    ]
    return next((labels[at] for at in matching_columns(labels, "name")), None)


@dataclass(frozen=True, eq=False)
class _VariableCurves:
    """The curves of one variable, at one `selection` of its other dimensions."""

    file: InputFile
    group: str
    variable: str
    selection: dict[str, int]
    position: tuple[str, str]
    dimensions: tuple[str, ...]  # those of the sites, then that of the curve
    axis: CurveAxis
    scale: float

    def blocks(self) -> Iterator[PendingBlock]:
        """Read a strip of the grid at a time. A site with no value at all is outside the model."""
        found = False
        with open_variable(self.file, self.group, self.variable) as whole:
            dataset = whole.isel(self.selection)
            sizes = [dataset.sizes[dimension] for dimension in self.dimensions[:-1]]
            across = math.prod(sizes[1:])
            step = max(1, 2 * BLOCK_SITES // max(across, 1))
            for start in range(0, sizes[0] if sizes else 1, step):
                rows = {self.dimensions[0]: slice(start, start + step)} if sizes else {}
                if block := self._block(dataset.isel(rows), start * across):
                    found = True
                    yield ready(block)
        if not found:
            raise DataError(f"{self.file}: {self.variable} has no values. Check that it is whole")

    def _block(self, strip: Any, before: int) -> CurveBlock | None:
        sizes = {dimension: strip.sizes[dimension] for dimension in self.dimensions[:-1]}
        values = strip[self.variable].variable.load().transpose(*self.dimensions).to_numpy()
        values = np.where(values > _UNWRITTEN, np.nan, values).reshape(-1, len(self.axis.points))
        kept = np.flatnonzero(~np.isnan(values).all(axis=1))
        if not len(kept):
            return None

        def by_site(name: str) -> Array:
            return np.ravel(strip[name].variable.set_dims(sizes))[kept]

        named = _name_variable(strip, tuple(sizes))
        names = list(map(as_text, by_site(named).tolist())) if named else None
        x, y = map(by_site, self.position)
        word = "cell" if len(sizes) > 1 else "site"
        values = values[kept] if self.scale == 1 else values[kept] * self.scale
        return self.axis.block(x, y, values, before + kept + 1, names=names, line_word=word)
