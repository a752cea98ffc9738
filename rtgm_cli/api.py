"""The main job, whole: sources if need be, then maps, then publishing.

`rtgm_cli.make_maps` and `rtgm map` both come here. The rest is imported late, so that GDAL, PROJ
and HDF5 start in the environment that `own_environment` gives them.
"""

from collections.abc import Sequence
from functools import partial
from os import PathLike, environ
from pathlib import Path
from typing import TYPE_CHECKING

from rtgm_cli.files.disk.native_libraries import own_environment

if TYPE_CHECKING:
    import xarray

    from rtgm_cli.config.loader import Config
    from rtgm_cli.editions.folder.publication import Published
    from rtgm_cli.maps.run import MapRequest
    from rtgm_cli.parallel import RunOptions


def make_maps(
    config_path: str | PathLike[str],
    *,
    overrides: Sequence[str] = (),
    output: str | PathLike[str] | None = None,
    skip_invalid: bool = False,
    workers: int | None = None,
) -> "xarray.Dataset":
    """Do what `rtgm map` does, and return `rtgm.nc`, opened lazily.

    That file is written whatever `output.formats` says. `overrides` are `KEY=VALUE` texts, as for
    `--set`. Mistakes raise `ConfigError` or `DataError`; warnings go to the `rtgm_cli` logger.
    The variable RTGM_OPENQUAKE stands for `--openquake`.
    """
    with own_environment():
        import xarray

        from rtgm_cli.config.loader import load_config
        from rtgm_cli.maps.run import NETCDF, MapRequest
        from rtgm_cli.parallel import RunOptions

        folder = None if output is None else Path(output)
        openquake = Path(python) if (python := environ.get("RTGM_OPENQUAKE")) else None
        config = load_config(Path(config_path), overrides, output=folder, openquake=openquake)
        options = RunOptions(skip_invalid=skip_invalid, workers=workers)
        path = make_edition(config, options, MapRequest(with_netcdf=True)).folder / NETCDF
        return xarray.open_dataset(path, engine="netcdf4", decode_timedelta=False)


def make_edition(config: "Config", options: "RunOptions", request: "MapRequest") -> "Published":
    """Compute the curves if the config has only sources, then map and publish them."""
    from rtgm_cli.editions.folder.publication import publishing
    from rtgm_cli.maps.run import plan_map, run_map
    from rtgm_cli.publish.presenter import MapPresenter

    if config.settings.sources:
        from rtgm_cli.sources.reuse import with_curves

        # The edition's lock, so that the curves are not replaced under another run that maps them.
        lock = publishing(config.settings.output.directory.path, "map", {})
        rehearse = partial(plan_map, request=request)
        config = with_curves(config, options, rehearse=rehearse, guard=lock)
    return run_map(config, options, request, MapPresenter())
