"""Curves at the assets themselves, so that a fault between the maps' sites is not missed."""

from pathlib import Path

import numpy as np

from rtgm_cli.config.fields import UserPath
from rtgm_cli.config.loader import Config
from rtgm_cli.editions.folder.swap import replacing
from rtgm_cli.grids.coordinates import unit_vectors
from rtgm_cli.grids.sites.sites import Sites
from rtgm_cli.grids.sites.weights import Weights
from rtgm_cli.parallel import RunOptions
from rtgm_cli.risk.buildings.readers.exposure import Exposure
from rtgm_cli.risk.sites.plan import (
    RISK_FOLDER,
    building_imts,
    inventory_of,
    job_keys,
    without_design,
)
from rtgm_cli.sources.model.job_file import SITE_MODEL_KEYS, lists_sites
from rtgm_cli.sources.plan.choices import default_levels
from rtgm_cli.sources.plan.plan import plan_hazard
from rtgm_cli.sources.reuse import make_curves, moved_to, reading_curves, why_stale

_DECIMALS = 4  # of a degree: assets within about 10 m share a curve


def lacks_sites(config: Config) -> bool:
    """Whether only the assets say where to compute, as in most of OpenQuake's risk jobs."""
    section = config.settings.sources
    assert section
    if "region" in (keys := job_keys(section)):  # with no grid it chooses assets, not sites
        keys -= {*SITE_MODEL_KEYS}
    return not (section.sites or section.spacing or lists_sites(keys))


def with_asset_curves(config: Config, options: RunOptions, *, for_maps: bool) -> Config:
    """Return the config with curves at its assets, from risk/assets/ in the output folder."""
    folder = config.settings.output.directory.path / RISK_FOLDER / "assets"
    config = at_assets(config, folder, for_maps=for_maps)
    plan = moved_to(plan_hazard(config), folder)
    if why_stale(plan):
        make_curves(plan, options)
    return reading_curves(config, [plan])


def at_assets(config: Config, folder: Path, *, for_maps: bool) -> Config:
    """Return the config with its assets as its sites, which are listed in a table in `folder`.

    A job's levels are not used, since they may start above shaking that does damage. MCE_R is
    worked out only if these sites are `for_maps` too, or a site coefficient is looked up by it.
    """
    settings, imts = config.settings, building_imts(config)
    assert settings.sources
    if for_maps or (settings.assessment and settings.assessment.design_classes):
        code = settings.stated_code
        imts |= {*(settings.imts or (code.needed_imts if code else ()))}
    else:
        config = without_design(config)
    table = _write_positions(config, folder / "positions.csv")
    given = settings.sources.levels or {}
    by_imt = given if isinstance(given, dict) else dict.fromkeys(imts, given)
    levels = {imt: by_imt.get(imt, tuple(default_levels(imt).tolist())) for imt in imts}
    # `sites` beats a `spacing`, which stays so that gaps in a site model count as for the maps.
    section = settings.sources.model_copy(update={"sites": table, "levels": levels})
    return config.changed(sources=section, imts=tuple(sorted(imts)))


def _write_positions(config: Config, path: Path) -> UserPath:
    """Leave a table that is already right as it is, since another run may be reading it."""
    files = inventory_of(config).assets
    positions = np.vstack([np.column_stack([rows.lon, rows.lat]) for rows in files])
    distinct = np.unique(positions.round(_DECIMALS), axis=0).tolist()
    text = "lon,lat\n" + "".join(f"{lon},{lat}\n" for lon, lat in distinct)
    if not path.is_file() or path.read_bytes() != text.encode():
        with replacing(path) as draft:
            draft.write_bytes(text.encode())
    return UserPath(path.parent, path.name)


def asset_site_weights(exposure: Exposure, sites: Sites) -> Weights:
    """Return weights that give each asset the values of the site that was put there."""
    from scipy.spatial import KDTree

    lon, lat = exposure.lon, exposure.lat
    _, nearest = KDTree(unit_vectors(sites.lon, sites.lat)).query(unit_vectors(lon, lat))
    return Weights.copying(lon, lat, np.asarray(nearest))
