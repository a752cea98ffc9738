"""OpenQuake's exposure model: XML that says what the costs mean, with assets in it or in tables."""

import logging
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rtgm_cli.core.arrays import Floats
from rtgm_cli.errors import suggest
from rtgm_cli.files.disk.paths import with_slashes
from rtgm_cli.files.tables.dialect import TableDialect
from rtgm_cli.files.tables.tables import Table, check_positions, read_table
from rtgm_cli.risk.buildings.readers.exposure_table import NO_RATIOS, AssetRows, Costs, group_names
from rtgm_cli.risk.buildings.readers.openquake_models import pass_over_labels
from rtgm_cli.sources.model.nrml import NrmlElement, read_nrml
from rtgm_cli.sources.model.reading import ModelReading

_log = logging.getLogger(__name__)
# The fields that multiply a cost or an area of each type.
_AREA_FACTORS = {"aggregated": ("area",), "per_asset": ("area", "number")}
_COST_FACTORS = {"aggregated": (), "per_asset": ("number",), "per_area": ("area",)}
_RETROFITTED = "a retrofit needs the columns `retrofit`, with its type, and `retrofit_cost`"


@dataclass(frozen=True, kw_only=True)
class _Metadata:
    """What the XML says of all the assets."""

    costs: Mapping[str, tuple[str, ...]]  # each counted cost type, and the fields that multiply it
    price_factors: tuple[str, ...]  # the fields that multiply a retrofit_cost
    columns: Mapping[str, str]  # of the fields that have other names in the tables
    groups: Sequence[str]
    passed_over: Sequence[str]  # fields that are harmless, or are reported from the XML

    def column(self, table: Table, field: str) -> str:
        spellings = (self.columns[field],) if field in self.columns else (field, f"value-{field}")
        return next(filter(table.has, spellings), spellings[0])


def read_exposure_model(
    path: Path,
    cost_types: Sequence[str],
    group_by: Sequence[str] | None,
    reading: ModelReading,
    need: Costs = "required",
) -> list[AssetRows]:
    """Read the assets of an exposure model.

    An asset's value is the sum of its `cost_types`. Its group is by default its first tag.
    """
    model = read_nrml(path, "exposureModel")
    pass_over_labels(model, "id", "category", "taxonomySource")
    costs, other_costs, price_factors, unit = _costs(model, cost_types, need)
    of_costs = f"the losses are {' and '.join(cost_types)} alone" if costs else NO_RATIOS
    tags, periods = (_words(model, tag) for tag in ("tagNames", "occupancyPeriods"))
    groups = group_by or tags[:1]
    other_tags = [tag for tag in tags if tag.casefold() not in map(str.casefold, groups)]
    for kind, names, hint in (
        ("cost type", other_costs, of_costs),
        ("tag", other_tags, f"groups are by {' and '.join(groups)}; see `assessment.group_by`"),
        ("occupancy period", periods, ""),
    ):
        for name in names:
            reading.leave(path, kind, name, hint if name == names[0] else "")
    metadata = _Metadata(
        costs=costs,
        price_factors=price_factors,
        columns=dict(_columns(model)),
        groups=groups,
        passed_over=["area", *other_costs, *other_tags, *periods],
    )
    tables = list(_tables(model.one("assets"), metadata, tags, reading))
    reading.check_all_read(model)
    files = [replace(_rows(file, table, metadata), unit=unit) for file, table in tables]
    _warn_of_repeated_ids(files)
    return files


def _warn_of_repeated_ids(files: Sequence[AssetRows]) -> None:
    """Warn of an id that occurs twice, since its asset may be listed twice."""
    first: dict[str, tuple[Table, int]] = {}
    for rows in files:
        for row, name in enumerate(rows.names):
            table, at = first.setdefault(name, (rows.table, row))
            if table is not rows.table or at != row:
                places = rows.table.where(row), name, table.where(at)
                _log.warning("%s: the id '%s' is also at %s. Both assets count.", *places)
                return


def _words(model: NrmlElement, tag: str) -> list[str]:
    return [word for element in model.every(tag) for word in element.text.split()]


def _factors(
    element: NrmlElement, by_type: Mapping[str, tuple[str, ...]], key: str = "type"
) -> tuple[str, ...]:
    if (kind := element.word(key)) not in by_type:
        raise element.error(
            f"<{element.tag}> has the {key} '{kind}'. {suggest(kind, by_type)}"[:-1]
        )
    return by_type[kind]


def _costs(
    model: NrmlElement, wanted: Sequence[str], need: Costs
) -> tuple[dict[str, tuple[str, ...]], list[str], tuple[str, ...], str]:
    """Return what multiplies each counted cost, the other costs, a price's factors and the unit."""
    conversions, by_type = model.every("conversions"), dict[str, tuple[str, ...]](_COST_FACTORS)
    for area in (areas := _within(conversions, "area")):
        by_type["per_area"], _ = _factors(area, _AREA_FACTORS), area.word("unit", "")
    elements = _within(_within(conversions, "costTypes"), "costType")
    if need == "unused" or (need == "optional" and not elements):
        wanted = ()
    factors, units, prices = {}, {}, {}
    for element in elements:
        if (name := element.word("name")) in factors:
            raise element.error(f"there is already a costType '{name}'. Keep one")
        factors[name], unit = _factors(element, by_type), element.word("unit", "")
        if name in wanted:
            units[name] = unit
        if (price_unit := element.word("retrofittedUnit", "")) and wanted:
            units["a retrofit"] = price_unit
        if "retrofittedType" in element.attributes:
            prices[name] = _factors(element, by_type, "retrofittedType")
        if name in wanted and "area" in (*factors[name], *prices.get(name, ())) and not areas:
            raise element.error("a cost per_area needs <area> in <conversions>, with its type")
    _check_units(model, wanted, factors, units)
    others = [name for name in factors if name not in wanted]
    price = next((prices[name] for name in (*wanted, *prices) if name in prices), ())
    return {name: factors[name] for name in wanted}, others, price, next(iter(units.values()), "")


def _check_units(
    model: NrmlElement, wanted: Sequence[str], listed: Collection[str], units: Mapping[str, str]
) -> None:
    if lacking := [name for name in wanted if name not in listed]:
        raise model.error(
            f"there is no costType '{lacking[0]}', only {', '.join(listed) or 'numbers'}. Add it, "
            "or choose among those in `assessment.cost_types`"
        )
    if len({unit.casefold() for unit in units.values()}) > 1:
        stated = ", ".join(f"{name} in '{unit}'" for name, unit in units.items())
        raise model.error(f"costs in different units cannot be added: {stated}. Use one unit")


def _within(parents: Sequence[NrmlElement], tag: str) -> list[NrmlElement]:
    return [child for parent in parents for child in parent.every(tag)]


def _columns(model: NrmlElement) -> Iterator[tuple[str, str]]:
    for field in _within(model.every("exposureFields"), "field"):
        name = field.word("oq")
        name = field.word("type") if name == "value" else name.removeprefix("value-")
        yield name, field.word("input")


def _tables(
    assets: NrmlElement, metadata: _Metadata, tags: Sequence[str], reading: ModelReading
) -> Iterator[tuple[Path, Table]]:
    folder, names = assets.path.parent, assets.text.split()
    if not names:
        yield assets.path, _as_table(assets, tags)
    elif (folder / " ".join(names)).is_file():  # one name that has spaces in it
        names = [" ".join(names)]
    if len(set(names)) < len(names):
        raise assets.error("<assets> names a file twice. Keep one")
    for name in names:
        path = reading.note_input(folder / with_slashes(name, folder), assets.place)
        required = [metadata.columns.get(field, field) for field in ("lon", "lat", "taxonomy")]
        yield path, read_table(path, required=required)


def _as_table(assets: NrmlElement, tags: Sequence[str]) -> Table:
    """Return the <asset> elements as the rows that they would be in a table."""
    elements = assets.some("asset")
    records = [dict(_fields(element)) for element in elements]
    header = tuple(dict.fromkeys([*(name for record in records for name in record), *tags]))
    dialect = TableDialect(
        name=str(assets.path), delimiter=",", header=header, header_line=assets.line
    )
    rows = [[record.get(name, "") for name in header] for record in records]
    return Table(dialect, rows, np.array([element.line for element in elements]))


def _fields(asset: NrmlElement) -> Iterator[tuple[str, str]]:
    for element in (asset, asset.one("location"), *asset.every("tags")):
        yield from ((name, element.word(name, "")) for name in list(element.attributes))
    for cost in _within(asset.every("costs"), "cost"):
        yield cost.word("type"), cost.word("value")
        if price := cost.word("retrofitted", ""):
            yield "retrofitted", price
    for occupancy in _within(asset.every("occupancies"), "occupancy"):
        yield occupancy.word("period"), occupancy.word("occupants")


def _rows(path: Path, table: Table, metadata: _Metadata) -> AssetRows:
    def amounts(field: str, *, allow_blank: bool = False) -> Floats:
        column = metadata.column(table, field)
        values = table.numbers(column, allow_blank=allow_blank, amounts=True)
        if (values < 0).any():
            raise table.error(int(np.nanargmin(values)), f"{column} is negative. Correct it")
        return values

    lon, lat = (table.numbers(metadata.column(table, field)) for field in ("lon", "lat"))
    check_positions(lon, lat, table.where, geographic=True)
    costs = {
        name: np.prod([amounts(field) for field in (name, *factors)], axis=0)
        for name, factors in metadata.costs.items()
    }
    for column in filter(
        table.has, (metadata.column(table, field) for field in metadata.passed_over)
    ):
        table.used.add(table.index(column))
    retrofitted = metadata.column(table, "retrofitted")
    hints = {retrofitted: _RETROFITTED} if retrofitted in table.header else {}
    number = np.ones(len(table))
    if table.has(metadata.column(table, "number")):
        number = np.nan_to_num(amounts("number", allow_blank=True), nan=1.0)
    price_factors = metadata.price_factors if table.has("retrofit_cost") else ()
    return AssetRows(
        path=path,
        table=table,
        names=table.text(metadata.column(table, "id")),
        lon=lon,
        lat=lat,
        type_column=metadata.column(table, "taxonomy"),
        cost=np.sum(list(costs.values()), axis=0) if costs else np.full(len(table), np.nan),
        by_cost_type=costs,
        number=number,
        price_factor=math.prod(map(amounts, price_factors), start=np.ones(len(table))),
        group=group_names(table, [metadata.column(table, tag) for tag in metadata.groups]),
        hints=hints,
    )
