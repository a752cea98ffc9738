"""A config's building types and assets, from our own tables or from OpenQuake's files."""

import logging
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rtgm_cli.config.buildings import Assessment, RiskSections, name_key
from rtgm_cli.config.fields import UserPath
from rtgm_cli.errors import ConfigError, RtgmError
from rtgm_cli.files.tables.text import plain_start
from rtgm_cli.risk.buildings.building_types import BuildingType, TypeCatalogue
from rtgm_cli.risk.buildings.caveats import warn_of_medians
from rtgm_cli.risk.buildings.readers.exposure_table import (
    AssetRows,
    ByVs30,
    Costs,
    Exposure,
    join_assets,
    read_asset_rows,
)
from rtgm_cli.risk.buildings.readers.openquake_exposure import read_exposure_model
from rtgm_cli.risk.buildings.readers.openquake_models import read_risk_model
from rtgm_cli.risk.buildings.readers.openquake_tables import read_taxonomy_mapping
from rtgm_cli.risk.buildings.readers.type_table import read_buildings
from rtgm_cli.sources.model.reading import ModelReading

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Inventory:
    """A config's building types, and the rows of its assets.

    If there are assets, an OpenQuake model gives only the `types` that they need.
    """

    types: tuple[BuildingType, ...]
    catalogue: TypeCatalogue
    assets: Sequence[AssetRows]

    def exposure(
        self, site_classes: Collection[str], by_vs30: ByVs30 | None = None
    ) -> Exposure | None:
        if not self.assets:
            return None
        exposure = join_assets(self.assets, self.catalogue, site_classes, by_vs30)
        if (free := exposure.replacement_cost == 0).any():
            _log.warning(
                "%s Such an asset adds no loss. Give it its cost, or remove it.",
                exposure.describe(free, "has a replacement_cost of 0"),
            )
        return exposure


def read_inventory(
    settings: RiskSections, reading: ModelReading, *, needs_costs: bool = True
) -> Inventory:
    """Read `buildings`, `exposure` and the keys between them. `reading` notes what is met.

    Unless it `needs_costs`, the assets or the types may have none, if there is damage to count.
    """
    of_losses = replace(reading, subject="losses", problems=[])
    assessment = settings.assessment or Assessment()
    catalogue = _read_types(settings, of_losses)
    costs: Costs = "required"
    if not needs_costs and any(kind.damage_states for kind in catalogue.types):
        has_ratios = settings.consequences or any(kind.has_costs for kind in catalogue.types)
        costs = "optional" if has_ratios else "unused"
    assets = _read_assets(settings.exposure, assessment, catalogue.cost_type, costs, of_losses)
    of_losses.raise_problems()
    catalogue = replace(catalogue, for_losses=not any(np.isnan(rows.cost).any() for rows in assets))
    if settings.taxonomy_mapping:
        catalogue = _with_mapping(catalogue, settings.taxonomy_mapping, assets, of_losses)
    types = catalogue.types
    if assets and catalogue.cost_type:
        named = (kind for rows in assets for kind in rows.types_in(catalogue).values())
        needed = {part for kind in named for part in kind.parts}
        types = tuple(kind for kind in types if kind in needed)
    elif catalogue.refused:
        raise next(iter(catalogue.refused.values()))
    for kind in types:
        _check_settings(kind, assessment)
    return Inventory(types, catalogue, assets)


def _with_mapping(
    catalogue: TypeCatalogue, given: UserPath, assets: Sequence[AssetRows], reading: ModelReading
) -> TypeCatalogue:
    if not assets:
        raise ConfigError("`taxonomy_mapping` is for the assets. Add `exposure`, or remove it.")
    path = reading.note_input(given.path, "`taxonomy_mapping`")
    wanted = {name_key(field) for rows in assets for field in rows.named_types()}
    return replace(catalogue, mapped=read_taxonomy_mapping(path, wanted, catalogue, reading))


def has_land_uses(settings: RiskSections) -> bool:
    """Whether `buildings` can be read, and has a type that only `rtgm loss` can use."""
    try:
        return any(kind.land_use for kind in _read_types(settings, ModelReading()).types)
    except RtgmError:
        return False


def _is_xml(given: UserPath) -> bool:
    with given.path.open("rb") as stream:
        return plain_start(stream.read(4096)).lstrip().startswith("<")


def _read_types(settings: RiskSections, reading: ModelReading) -> TypeCatalogue:
    given, costs = settings.buildings or (), settings.consequences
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
    if given is settings.buildings:
        warn_of_medians(catalogue.types, "`buildings`", "Give them in g.")
    return catalogue


def _read_assets(
    given: UserPath | None,
    assessment: Assessment,
    cost_type: str | None,
    costs: Costs,
    reading: ModelReading,
) -> list[AssetRows]:
    if given is None:
        return []
    path = reading.note_input(given.path, "`exposure`")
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
    cost_types = list(dict.fromkeys(assessment.cost_types or [cost_type or "structural"]))
    if cost_type and cost_type not in cost_types:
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
