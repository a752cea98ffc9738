"""What `rtgm calibrate --output` writes: the maps of today's risk, the figures and their plot."""

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from rtgm_cli.core.arrays import Array
from rtgm_cli.editions.folder.publication import Publication
from rtgm_cli.editions.product import Layer, MapKey, Maps
from rtgm_cli.editions.records.manifest import new_record
from rtgm_cli.grids.coordinates import WGS84
from rtgm_cli.grids.sites.sites import Sites
from rtgm_cli.maps.plan.plan import Plan
from rtgm_cli.maps.solve.solved_hazard import SolvedHazard
from rtgm_cli.maps.values.layers import SLICE_AXES
from rtgm_cli.maps.values.placement import Placement
from rtgm_cli.maps.write.map_files import stage_maps
from rtgm_cli.maps.write.summary import map_product
from rtgm_cli.publish.drawing.style import save
from rtgm_cli.publish.presenter import MapPresenter
from rtgm_cli.review.calibrate.calibration import Calibration, describe_fragility
from rtgm_cli.review.calibrate.positions import Positions
from rtgm_cli.review.calibrate.spread import draw_spread

_LAYER = Layer(
    "current_risk", "annual collapse rate when designed to today's values", "year-1", SLICE_AXES
)


def stage_calibration(
    publication: Publication,
    plan: Plan,
    solved: SolvedHazard,
    placement: Placement,
    towns: Positions | None,
    calibrations: Sequence[Calibration],
    risks: Sequence[Callable[[], Array]],
) -> dict[str, Any]:
    """Stage every file, and return the record. `risks` are at the `towns`, or else at the sites."""
    product = map_product(plan, placement, {_LAYER.name: _LAYER})
    attributes = {**product.attributes, "summary": describe_fragility(calibrations)}
    product = replace(product, kind="calibration", attributes=attributes)
    if towns:
        product = replace(product, support=Sites(towns.weights.lon, towns.weights.lat, WGS84))

    def risk_map(found: Calibration, fetch: Callable[[], Array]) -> Maps:
        values = fetch() if towns else placement.sampler.values(fetch(), skip_missing=True)
        return [(MapKey(_LAYER.name, found.of.labels), values.astype("f4"))]

    figures = [found.to_record() for found in calibrations]
    record = new_record("calibration", **plan.provenance(solved.checksums), calibration=figures)
    stage_maps(
        publication,
        product,
        [partial(risk_map, *pair) for pair in zip(calibrations, risks, strict=True)],
        record,
        file_name="calibration.nc",
        formats=("netcdf", "geotiff", "png"),
        threads=1,
        presenter=MapPresenter(),
    )
    publication.add("calibration.json", json.dumps({"slices": figures}, indent=2).encode())
    plot = draw_spread(plan.settings.title, calibrations)
    for name in ("spread.png", "spread.pdf"):
        save(plot, publication.staged / name)
    return record
