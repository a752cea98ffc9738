"""The assets of a run: their rows, joined to building types, site classes and retrofits."""

import logging
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rtgm_cli.config.buildings import name_key
from rtgm_cli.core.arrays import Array, Booleans, Floats, Integers
from rtgm_cli.errors import DataError
from rtgm_cli.files.leftovers import Leftover
from rtgm_cli.files.tables.columns import currency_of
from rtgm_cli.files.tables.tables import Table
from rtgm_cli.files.units import is_in_percent
from rtgm_cli.risk.buildings.building_types import BuildingType, TypeCatalogue
from rtgm_cli.risk.buildings.caveats import and_the_rest
from rtgm_cli.risk.buildings.readers.exposure_table import NAME_COLUMNS, AssetRows, refuse_rows

_log = logging.getLogger(__name__)
_OPTIONAL = ("site_class", "retrofit", "retrofit_cost", "number", "group")
_NO_GROUP = "(no group)"
ByVs30 = Callable[[AssetRows, list[int]], list[str] | None]  # the classes of some, if known


@dataclass(frozen=True, kw_only=True, eq=False)
class Exposure:
    """The assets of a run. Every array is (assets,), and text is in arrays of objects."""

    files: Array  # for messages, as are the lines
    lines: Array
    names: Array
    lon: Floats
    lat: Floats
    site_class: Array
    building: Array
    replacement_cost: Floats  # of all the buildings that the row stands for; NaN in a run of damage
    number: Floats  # of those buildings; 1 where the run is not told
    retrofit: Array  # the type that the asset could become; empty if none
    retrofit_cost: Floats  # NaN if none
    group: Array | None  # such as a town, if the table has that column
    types: Mapping[str, BuildingType]  # those of `building` and `retrofit`
    leftovers: tuple[Leftover, ...]
    unit: str  # of money, if an exposure model names it
    cost_types: tuple[str, ...]  # that the value counts, if an exposure model names them
    by_cost_type: "Mapping[str, Exposure]"  # the same assets; empty unless `buildings` has several

    @property
    def parts(self) -> "list[Exposure]":
        """The assets of each cost type, or else the assets as they are."""
        return list(self.by_cost_type.values()) or [self]

    def value_shares(self) -> Floats:
        """Return each of the `parts`' share of each asset's value. With no value they are equal."""
        costs = [
            np.where(self.replacement_cost > 0, part.replacement_cost, 1) for part in self.parts
        ]
        shares: Floats = costs / np.sum(costs, axis=0)
        return shares

    def identities(self) -> dict[str, Array]:
        """Return the columns with which every table of assets starts."""
        return {
            "name": self.names,
            "lon": self.lon,
            "lat": self.lat,
            **({} if self.group is None else {"group": self.group}),
            "site_class": self.site_class,
            "building": self.building,
        }

    def where(self, row: int) -> str:
        return f"{self.files[row]}, line {self.lines[row]}"

    def describe(self, chosen: Booleans, fact: str) -> str:
        """Return sentences that state a fact of the first of some assets, and count the rest."""
        row = int(chosen.argmax())
        return (
            f"{self.where(row)}: asset '{self.names[row]}' at {self.lon[row]:.8g}, "
            f"{self.lat[row]:.8g} {fact}.{and_the_rest(int(chosen.sum()))}"
        )


def number_groups(fields: Array) -> tuple[list[str], Integers]:
    """Return the groups, and each asset's. Names that differ in case or spacing are one group."""
    spelt, distinct = dict[str, str](), dict.fromkeys(fields)
    names = {text: spelt.setdefault(name_key(text), text or _NO_GROUP) for text in distinct}
    places = {name: place for place, name in enumerate(dict.fromkeys(names.values()))}
    return list(places), np.array([places[names[field]] for field in fields], int)


def join_assets(
    files: Sequence[AssetRows],
    catalogue: TypeCatalogue,
    site_classes: Collection[str],
    by_vs30: ByVs30 | None = None,
) -> Exposure:
    """Return assets whose types are in the `catalogue` and whose classes in `site_classes`."""
    parts = [_exposure(rows, catalogue, site_classes, by_vs30) for rows in files]
    columns = {name: [getattr(part, name) for part in parts] for name in vars(parts[0])}
    leftovers, groups, types = (columns.pop(name) for name in ("leftovers", "group", "types"))
    return Exposure(
        unit=columns.pop("unit")[0],
        cost_types=columns.pop("cost_types")[0],
        by_cost_type=columns.pop("by_cost_type")[0],
        **{name: np.concatenate(arrays) for name, arrays in columns.items()},
        group=None if groups[0] is None else np.concatenate(groups),
        types={name: kind for of_file in types for name, kind in of_file.items()},
        leftovers=sum(leftovers, ()),
    )


def _exposure(
    rows: AssetRows, catalogue: TypeCatalogue, classes: Collection[str], by_vs30: ByVs30 | None
) -> Exposure:
    table, by_spelling = rows.table, rows.types_in(catalogue)
    building = _type_names(table, rows.type_column, by_spelling)
    refuse_rows(
        table, building == "", f"column '{rows.type_column}' is blank. Name the asset's type"
    )
    retrofit, retrofit_cost = _retrofits(rows, building, by_spelling)
    on_offer = set(retrofit)
    offered = (kind for kind in catalogue.types if kind.built_in and kind.name in on_offer)
    _warn_of_repeats(table)
    site_class = _classes(rows, classes, by_vs30)
    optional = [*_OPTIONAL] if any(map(table.has, NAME_COLUMNS)) else [*_OPTIONAL, "name"]
    if not catalogue.for_losses:
        optional.append("replacement_cost")
        refuse_rows(
            table, retrofit != "", "a retrofit needs the costs of the asset and of its repair"
        )
    return Exposure(
        files=np.full(len(table), table.dialect.name, object),
        lines=table.lines,
        names=np.array(rows.names, object),
        lon=rows.lon,
        lat=rows.lat,
        site_class=site_class,
        building=building,
        replacement_cost=rows.cost,
        number=rows.number,
        retrofit=retrofit,
        retrofit_cost=retrofit_cost,
        group=None if rows.group is None else np.array(rows.group, object),
        types={kind.name: kind for kind in (*by_spelling.values(), *offered)},
        leftovers=table.leftovers(rows.path, optional, rows.hints),
        unit=rows.unit,
        cost_types=tuple(rows.by_cost_type),
        by_cost_type={},
    )


def _retrofits(
    rows: AssetRows, building: Array, by_spelling: Mapping[str, BuildingType]
) -> tuple[Array, Floats]:
    """Return each asset's retrofit and price: its own, or else those that its type offers."""
    table = rows.table
    retrofit, price = np.full(len(table), "", object), np.full(len(table), np.nan)
    if table.has("retrofit"):
        retrofit = _type_names(table, "retrofit", by_spelling)
    if table.has("retrofit_cost"):
        if is_in_percent(column := table.header[table.index("retrofit_cost")]):
            raise DataError(f"{table.dialect.name}: '{column}' is a share. Give it as money")
        price = rows.price_factor * table.numbers("retrofit_cost", allow_blank=True, amounts=True)
        if table.has("replacement_cost") and not np.isnan(price).all():
            _check_one_currency(table)
    refuse_rows(table, price <= 0, "retrofit_cost must be above 0")
    offers = {kind.name: kind.retrofit for kind in by_spelling.values() if kind.retrofit}
    for name, (offer, price_ratio) in offers.items():
        offered = (building == name) & ((retrofit == "") | (retrofit == offer))
        unpriced = offered & np.isnan(price) & (price_ratio * rows.cost > 0)
        price[unpriced] = price_ratio * rows.cost[unpriced]
        retrofit[offered & ~np.isnan(price)] = offer
    if (lopsided := (retrofit == "") != np.isnan(price)).any():
        for column in ("retrofit", "retrofit_cost"):
            table.index(column)  # which explains it if the column is missing
    refuse_rows(table, lopsided, "give both retrofit and retrofit_cost, or neither")
    return retrofit, price


def _check_one_currency(table: Table) -> None:
    def currency(column: str) -> str:
        title = table.header[table.index(column)]
        signs = (sign for sign in title if unicodedata.category(sign) == "Sc")
        return unicodedata.normalize("NFKC", currency_of(table.text(column)) or "".join(signs))

    first, second = map(currency, ("replacement_cost", "retrofit_cost"))
    shorter, longer = sorted((first, second), key=len)
    if shorter and shorter not in (longer, longer[-1]):  # $ may stand for US$
        raise DataError(
            f"{table.dialect.name}: replacement_cost is in {first}, but retrofit_cost is in "
            f"{second}. Use one currency, and write it in one way"
        )


def _warn_of_repeats(table: Table) -> None:
    first: dict[tuple[str, ...], int] = {}
    repeats = [at for at, row in enumerate(table.rows) if first.setdefault(tuple(row), at) != at]
    if repeats:
        _log.warning(
            f"{table.where(repeats[0])} repeats an earlier row ({len(repeats)} such rows). "
            "Each counts as an asset of its own."
        )


def _type_names(table: Table, column: str, by_spelling: Mapping[str, BuildingType]) -> Array:
    """Return a column of building types, spelt as `buildings` spells them."""
    return np.array([field and by_spelling[field].name for field in table.text(column)], object)


def _classes(rows: AssetRows, site_classes: Collection[str], by_vs30: ByVs30 | None) -> Array:
    table = rows.table
    fields = table.text("site_class") if table.has("site_class") else [""] * len(table)
    blank = [row for row, field in enumerate(fields) if not field]
    if by_vs30 and blank and len(site_classes) > 1 and (found := by_vs30(rows, blank)):
        filled = dict(zip(blank, found, strict=True))
        fields = [field or filled[row] for row, field in enumerate(fields)]
    elif not table.has("site_class"):
        if len(site_classes) > 1:
            or_vs30 = ", or a `vs30`" if by_vs30 else ""
            raise DataError(
                f"{table.dialect.name} has no column 'site_class', and the hazard has classes "
                f"{', '.join(site_classes)}. Add the column{or_vs30}, or "
                "keep one class in `site_classes`."
            )
        return np.full(len(table), next(iter(site_classes)), object)
    known = {name.casefold(): name for name in site_classes}
    for row, field in enumerate(fields):
        if field.casefold() not in known:
            on_offer = ", ".join(site_classes) or "no class"
            keys = "`site_classes` or assessment.design_classes" if by_vs30 else "`site_classes`"
            problem = f"site_class is '{field}', but the run has {on_offer}. Correct it, or {keys}"
            raise table.error(row, problem)
    return np.array([known[field.casefold()] for field in fields], object)
