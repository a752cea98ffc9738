"""The site class of an asset that names none: that of its own Vs30, or else of the `vs30` map."""

import logging
from collections.abc import Collection

import numpy as np

from rtgm_cli.codes.code import VS30_RANGE
from rtgm_cli.config.settings import Settings
from rtgm_cli.core.arrays import Floats
from rtgm_cli.files.own_ground import read_own_ground
from rtgm_cli.files.rasters.vs30_raster import sample_vs30
from rtgm_cli.maps.values.vs30_classes import Vs30Classes, is_real_vs30
from rtgm_cli.risk.buildings.readers.exposure_table import AssetRows

_log = logging.getLogger(__name__)


def classes_by_vs30(
    settings: Settings,
    classes: Vs30Classes,
    site_classes: Collection[str],
    assets: AssetRows,
    rows: list[int],
) -> list[str] | None:
    """Return the class, among `site_classes`, of some rows. None if nothing gives a Vs30."""
    table, vs30 = assets.table, _vs30_of(settings, assets, rows)
    if vs30 is None:
        return None
    of_run = classes.stand_ins() | {name: name for name in site_classes}
    names = classes.name(vs30)
    for row, name, speed in zip(rows, names, vs30, strict=True):
        if name not in of_run:
            where = "the curves" if settings.sources is None else "`site_classes`"
            remedy = f"Add {name} to {where}"
            if classes.code and classes.code.from_rock:
                remedy = f"Add {name} to the assessment.design_classes"
                if name not in classes.code.design_classes:  # a national code's have no Vs30
                    remedy = f"`site_coefficients` has no {name}, so give the asset a site_class"
            raise table.error(
                row,
                f"a Vs30 of {speed:g} m/s is class {name}, but the run has "
                f"{', '.join(site_classes)}. {remedy}",
            )
    if len(far := np.flatnonzero(~np.isnan(classes.distant(vs30)))):
        _log.warning(
            f"{table.where(rows[far[0]])}: a Vs30 of {vs30[far[0]]:g} m/s is far from that of its "
            f"class, {names[far[0]]} ({len(far)} such assets)."
        )
    return [of_run[name] for name in names]


def warn_of_unused_map(settings: Settings, site_classes: Collection[str]) -> None:
    """Warn of a `vs30` map in a run of one site class, where it has nothing to choose."""
    if settings.vs30 and len(site_classes) == 1:
        _log.warning(
            "The `vs30` map is not used for the assets: they all stand on the run's only site "
            "class. Add the others to `site_classes`."
        )


def _vs30_of(settings: Settings, assets: AssetRows, rows: list[int]) -> Floats | None:
    table = assets.table
    stated = read_own_ground(table, "line").vs30
    if stated is None and settings.vs30 is None:
        return None
    vs30, blank = np.full(len(rows), np.nan), np.ones(len(rows), bool)
    if stated is not None and (column := table.find_with_unit("vs30", "velocity")):
        vs30, blank = stated[rows], np.array(table.text(column[0]))[rows] == ""
    if settings.vs30 and blank.any():
        lon, lat = assets.lon[rows][blank], assets.lat[rows][blank]
        vs30[blank] = sample_vs30(settings.vs30.path, lon, lat, settings.vs30_units)
    least, most = VS30_RANGE
    if len(wrong := np.flatnonzero(~is_real_vs30(vs30))):
        on_map = settings.vs30 and blank[wrong[0]]
        raise table.error(
            rows[wrong[0]],
            f"the asset has no site_class, and {'the `vs30` map' if on_map else 'its vs30'} gives "
            f"it no Vs30 from {least} to {most} m/s. Give it one or the other",
        )
    return vs30
