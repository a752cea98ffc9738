"""A config's building types and assets, from our own tables or from OpenQuake's files."""

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from rtgm_cli.config.buildings import COST_TYPES, Assessment, BuildingEntry, RiskSections, name_key
from rtgm_cli.config.fields import UserPath
from rtgm_cli.errors import ConfigError, RtgmError
from rtgm_cli.files.tables.text import plain_start
from rtgm_cli.risk.buildings.building_types import BuildingType, TypeCatalogue
from rtgm_cli.risk.buildings.caveats import warn_of_medians
from rtgm_cli.risk.buildings.readers.exposure import ByVs30, Exposure, join_assets
from rtgm_cli.risk.buildings.readers.exposure_table import AssetRows, Costs, read_asset_rows
from rtgm_cli.risk.buildings.readers.openquake_exposure import read_exposure_model
from rtgm_cli.risk.buildings.readers.openquake_models import read_risk_model
from rtgm_cli.risk.buildings.readers.openquake_tables import read_taxonomy_mapping
from rtgm_cli.risk.buildings.readers.type_table import read_buildings
from rtgm_cli.sources.model.reading import ModelReading

_log = logging.getLogger(__name__)
_OneSet = UserPath | tuple[BuildingEntry, ...]  # of building types


@dataclass(frozen=True, eq=False)
class Inventory:
    """A config's building types, and the rows of its assets.

    If there are assets, an OpenQuake model gives only the `types` that they need.
    """

    types: tuple[BuildingType, ...]
    catalogues: Sequence[TypeCatalogue]  # one, or one for each cost type
    assets: Sequence[AssetRows]

    def exposure(
        self, site_classes: Collection[str], by_vs30: ByVs30 | None = None
    ) -> Exposure | None:
        if not self.assets:
            return None
        if len(self.catalogues) == 1:
            exposure = join_assets(self.assets, self.catalogues[0], site_classes, by_vs30)
        else:
            parts = {}
            for catalogue in self.catalogues:
                name = str(catalogue.cost_type)
                assets = [replace(rows, cost=rows.by_cost_type[name]) for rows in self.assets]
                parts[name] = join_assets(assets, catalogue, site_classes, by_vs30)
            exposure = _total(parts)
        if (free := exposure.replacement_cost == 0).any():
            _log.warning(
                "%s Such an asset adds no loss. Give it its cost, or remove it.",
                exposure.describe(free, "has a replacement_cost of 0"),
            )
        return exposure


def _total(by_cost_type: Mapping[str, Exposure]) -> Exposure:
    """Return the assets with all their costs. A type is named by its function for each."""
    parts = list(by_cost_type.values())
    building, retrofit = (
        np.array(["; ".join(filter(None, row)) for row in zip(*names, strict=True)], object)
        for names in ([part.building for part in parts], [part.retrofit for part in parts])
    )
    return replace(
        parts[0],
        building=building,
        retrofit=retrofit,
        replacement_cost=np.sum([part.replacement_cost for part in parts], axis=0),
        types={name: kind for part in parts for name, kind in part.types.items()},
        by_cost_type=by_cost_type,
    )


def read_inventory(
    settings: RiskSections, reading: ModelReading, *, needs_costs: bool = True
) -> Inventory:
    """Read `buildings`, `exposure` and the keys between them. `reading` notes what is met.

    Unless it `needs_costs`, the assets or the types may have none, if there is damage to count.
    """
    of_losses = replace(reading, subject="losses", problems=[])
    assessment = settings.assessment or Assessment()
    catalogues = _read_catalogues(settings, of_losses)
    modelled = [catalogue.cost_type for catalogue in catalogues if catalogue.cost_type]
    costs: Costs = "required"
    types = catalogues[0].types
    if not needs_costs and len(catalogues) == 1 and any(kind.damage_states for kind in types):
        has_ratios = settings.consequences or any(kind.has_costs for kind in types)
        costs = "optional" if has_ratios else "unused"
    assets = _read_assets(settings.exposure, assessment, modelled, costs, of_losses)
    of_losses.raise_problems()
    for_losses = not any(np.isnan(rows.cost).any() for rows in assets)
    catalogues = [replace(catalogue, for_losses=for_losses) for catalogue in catalogues]
    if given := settings.taxonomy_mapping:
        catalogues = [_with_mapping(model, given, assets, of_losses) for model in catalogues]
    # The rows that one model passes over may be another's.
    used = {("rows of", cost_type) for cost_type in modelled}
    reading.leftovers[:] = (
        left for left in reading.leftovers if (left.kind, left.name) not in used
    )
    types = tuple(kind for catalogue in catalogues for kind in _needed(catalogue, assets))
    for kind in types:
        _check_settings(kind, assessment)
    return Inventory(types, catalogues, assets)


def _needed(catalogue: TypeCatalogue, assets: Sequence[AssetRows]) -> Sequence[BuildingType]:
    if assets and catalogue.cost_type:
        named = (kind for rows in assets for kind in rows.types_in(catalogue).values())
        needed = {part for kind in named for part in kind.parts}
        return [kind for kind in catalogue.types if kind in needed]
    if catalogue.refused:
        raise next(iter(catalogue.refused.values()))
    return catalogue.types


def _with_mapping(
    catalogue: TypeCatalogue, given: UserPath, assets: Sequence[AssetRows], reading: ModelReading
) -> TypeCatalogue:
    if not assets:
        raise ConfigError("`taxonomy_mapping` is for the assets. Add `exposure`, or remove it.")
    path = reading.note_input(given.path, "`taxonomy_mapping`")
    wanted = {name_key(field) for rows in assets for field in rows.named_types()}
    mapped = read_taxonomy_mapping(path, wanted, catalogue, reading)
    return replace(catalogue, mapped={**catalogue.mapped, **mapped})


def has_land_uses(settings: RiskSections) -> bool:
    """Whether `buildings` can be read, and has a type that only `rtgm loss` can use."""
    try:
        return any(kind.land_use for kind in _read_catalogues(settings, ModelReading())[0].types)
    except RtgmError:
        return False


def _is_xml(given: UserPath) -> bool:
    with given.path.open("rb") as stream:
        return plain_start(stream.read(4096)).lstrip().startswith("<")


def _read_catalogues(settings: RiskSections, reading: ModelReading) -> list[TypeCatalogue]:
    """Read `buildings`. If it lists several models, each type is named with its cost type."""
    given, costs = settings.buildings or (), settings.consequences
    if isinstance(given, UserPath) or not any(isinstance(item, UserPath) for item in given):
        return [_read_types(cast(_OneSet, given), costs, reading)]
    found: dict[str | None, TypeCatalogue] = {}
    for model in cast(tuple[UserPath, ...], given):
        catalogue = _read_types(model, costs, reading)
        if not catalogue.cost_type or catalogue.cost_type in found:
            raise ConfigError(
                f"`buildings` lists {model.path}, which adds no lossCategory to the models before "
                "it. List one OpenQuake model for each cost type."
            )
        found[catalogue.cost_type] = catalogue
    models = [found[cost_type] for cost_type in COST_TYPES if cost_type in found]
    return [model.labelled() for model in models] if len(models) > 1 else models


def _read_types(given: _OneSet, costs: UserPath | None, reading: ModelReading) -> TypeCatalogue:
    is_listed = not isinstance(given, UserPath)
    if isinstance(given, UserPath):
        path = reading.note_input(given.path, "`buildings`")
        if _is_xml(given):
            table = reading.note_input(costs.path, "`consequences`") if costs else None
            return read_risk_model(path, table, reading)
        given, unused = read_buildings(path)
        reading.leftovers += unused
    if costs:
        raise ConfigError(
            "`consequences` is for a fragility model in OpenQuake's XML. Remove it, and give each "
            "damage state in `buildings` its repair_cost_ratio."
        )
    catalogue = TypeCatalogue.of(given)
    if is_listed:
        warn_of_medians(catalogue.types, "`buildings`", "Give them in g.")
    return catalogue


def _read_assets(
    given: UserPath | None,
    assessment: Assessment,
    modelled: Sequence[str],
    costs: Costs,
    reading: ModelReading,
) -> list[AssetRows]:
    if given is None:
        return []
    path = reading.note_input(given.path, "`exposure`")
    if len(modelled) > 1 and not _is_xml(given):
        raise ConfigError(
            f"`buildings` lists a model for each of several cost types, but {path} has only one "
            "replacement_cost. Give one model, or an exposure model in OpenQuake's XML."
        )
    if not _is_xml(given):
        if assessment.cost_types:
            raise ConfigError(
                f"`assessment.cost_types` is for an exposure model in OpenQuake's XML, but {path} "
                "is a table, with one replacement_cost. Remove the key."
            )
        return [
            read_asset_rows(
                path, cost_per=assessment.cost_per, group_by=assessment.group_by, costs=costs
            )
        ]
    if assessment.cost_per:
        raise ConfigError(
            f"{path} says itself what each cost is for. Remove `assessment.cost_per`."
        )
    cost_types = list(dict.fromkeys(assessment.cost_types or modelled or ["structural"]))
    if len(modelled) > 1 and set(cost_types) != set(modelled):
        raise ConfigError(
            f"The models in `buildings` are of {', '.join(modelled)} losses, and each counts its "
            "own costs. Remove `assessment.cost_types`."
        )
    if modelled and (cost_type := modelled[0]) not in cost_types:
        _log.warning(
            f"The model in `buildings` is of {cost_type} losses, but `assessment.cost_types` puts "
            f"its ratios on the {' and '.join(cost_types)} costs. Give their own model instead."
        )
    return read_exposure_model(path, cost_types, assessment.group_by, reading, costs)


def _check_settings(kind: BuildingType, assessment: Assessment) -> None:
    if kind.built_in and assessment.component != "input":
        raise ConfigError(
            f"building '{kind.name}' is a built-in type, which takes the ground motion as the "
            "models give it. Set assessment.component to input."
        )
    if kind.land_use and assessment.demand != "imt":
        raise ConfigError(
            f"building '{kind.name}' is a zone, which has no one period for S_M1/T. "
            "Set assessment.demand to imt."
        )
