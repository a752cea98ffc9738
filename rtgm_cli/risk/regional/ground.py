"""The ground under the assets. They get their site classes as they do in `rtgm risk`."""

import logging
from collections.abc import Mapping

from rtgm_cli.config.settings import Settings
from rtgm_cli.config.sources import Sources
from rtgm_cli.errors import ConfigError
from rtgm_cli.files.disk.checksums import stamp
from rtgm_cli.files.rasters.rasters import raster_files
from rtgm_cli.files.rasters.vs30_raster import vs30_leftovers
from rtgm_cli.ground_motion.shaking import NO_DEPTH, Ground
from rtgm_cli.maps.values.vs30_classes import Vs30Classes
from rtgm_cli.risk.buildings.readers.exposure import ByVs30
from rtgm_cli.risk.buildings.readers.exposure_table import AssetRows
from rtgm_cli.risk.sites.asset_ground import classes_by_vs30
from rtgm_cli.sources.model.job_file import OpenQuakeJob
from rtgm_cli.sources.model.reading import ModelReading
from rtgm_cli.sources.model.site_model import read_site_model
from rtgm_cli.sources.model.source_model import SourceModel
from rtgm_cli.sources.plan.choices import DEPTH_KEYS, choose_grounds

_log = logging.getLogger(__name__)


def check_site_model(settings: Settings, model: SourceModel, reading: ModelReading) -> None:
    """An asset stands on a site class, so a site model can be set aside only if that is enough."""
    if not (model.job and (site_model := read_site_model(model.job, reading))):
        return
    needs = {key for _, gmm, _ in model.branches for key in gmm.ground_needs} - {"vs30"}
    needs -= DEPTH_KEYS.keys() if model.job.override_vs30 else set()
    columns = site_model.columns
    start = f"{site_model.place}: `rtgm loss` takes each asset's ground from its site class"
    for key in sorted(needs & columns.keys()):
        is_set = getattr(settings.sources, key, None) is not None
        if not is_set and (columns[key] != (NO_DEPTH if key in DEPTH_KEYS else 0)).any():
            remedy = f"Set `sources.{key}`" if key in DEPTH_KEYS else "Use a job with no site model"
            raise ConfigError(
                f"{start}, not the site model's {key}. {remedy}, which changes the hazard."
            )
    if not (settings.site_classes or settings.stated_code or model.job.override_vs30):
        raise ConfigError(f"{start}. Set `site_classes`, whose Vs30 replaces the site model's.")
    _log.warning(f"{start}, and not from the site model.")


def grounds_on_offer(
    settings: Settings, sources: Sources, job: OpenQuakeJob | None
) -> dict[str, Ground]:
    """Return the classes of `rtgm hazard`, and any `design_classes` at the code's typical Vs30."""
    wanted = settings.assessment.design_classes if settings.assessment else None
    if not wanted:
        return choose_grounds(settings, sources, job)
    usual = code.needed_classes if (code := settings.stated_code) else ()
    classes = settings.site_classes or dict.fromkeys(usual)
    added = [name for name in wanted if name.casefold() not in map(str.casefold, classes)]
    widened = settings.model_copy(update={"site_classes": {**classes, **dict.fromkeys(added)}})
    grounds = choose_grounds(widened, sources, job)
    if added:
        _log.warning(
            "`rtgm loss` uses no site coefficients. For `assessment.design_classes`, the "
            "ground-motion models take %s. To choose another Vs30, give it in `site_classes`.",
            ", ".join(f"{name} at {grounds[name].vs30:g} m/s" for name in added),
        )
    return grounds


def classifier(settings: Settings, grounds: Mapping[str, Ground], reading: ModelReading) -> ByVs30:
    """Return what finds the class of an asset that names none, from its Vs30 or the `vs30` map."""
    vs30s = {name: ground.vs30 for name, ground in grounds.items()}
    classes = Vs30Classes(settings.building_code, vs30s)

    def classify(assets: AssetRows, rows: list[int]) -> list[str] | None:
        if settings.vs30:
            reading.inputs |= {path: stamp(path) for path in raster_files(settings.vs30.path)}
            reading.leftovers += vs30_leftovers(settings.vs30.path, settings.vs30_units)
        return classes_by_vs30(settings, classes, list(grounds), assets, rows)

    return classify
