"""`rtgm table`."""

from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from rtgm_cli.cli import options
from rtgm_cli.cli.text.terminal import report_success


@click.command("table")
@options.result
@options.places
@click.option(
    "--zones",
    type=options.FILE,
    help="Districts: polygons in GeoJSON, GeoPackage, Shapefile or KML.",
)
@click.option(
    "--steps",
    metavar="LIST",
    help="Round each zone up to a step: II=0.10,III=0.16, or one interval. In g, unless the list "
    "ends in m/s2.",
)
@click.option(
    "--statistic",
    type=click.Choice(["max", "mean", "mean_plus_std", "min"]),
    help="What --steps rounds up. Default: max.",
)
@click.option(
    "--output",
    type=options.FILE,
    required=True,
    help="The .csv or .xlsx to write. With --steps, also .gpkg, .geojson, .pdf or .png.",
)
@options.wide
@options.decimals
@options.layers()
@options.site_classes
@options.imts
@options.name_column
@options.accept_unused
@options.language()
@options.verbosity
def command(
    result: Path,
    places: Path | None,
    zones: Path | None,
    output: Path,
    steps: str | None,
    statistic: str | None,
    **listing: Any,
) -> None:
    """Tabulate an edition by town or by district.

    RESULT.nc is a NetCDF file that rtgm wrote, or its folder.

    A place gets the values that `rtgm site` gives. A zone gets the minimum and maximum with their
    positions, the mean over its area, and the mean plus one standard deviation. --wide gives
    the annex of a code, and keeps the list's other columns, such as the province.

    \b
    Examples:
      rtgm table out/rtgm.nc --places towns.csv --decimals 2 --output towns-table.csv
      rtgm table out/rtgm.nc --places towns.csv --wide --layer mce_r,c_r --output annex.xlsx
      rtgm table out/rtgm.nc --zones districts.geojson --layer mce_r --output districts.csv
      rtgm table out/rtgm.nc --zones towns.gpkg --imt PGA --steps II=0.1,III=0.2 --output zones.pdf
    """
    listed = places or zones
    if listed is None or (places and zones):
        raise click.UsageError("Give either --places or --zones.")
    if (steps is not None and places) or (statistic and steps is None):
        raise click.UsageError("--statistic goes with --steps, and --steps with --zones.")
    source = click.get_current_context().get_parameter_source("decimals")
    asked = options.table_options(**listing, decimals_stated=source is not ParameterSource.DEFAULT)
    if places:
        from rtgm_cli.publish.tables.run import tabulate_places

        count, kind = tabulate_places(result, listed, output, asked), "places"
    else:
        from rtgm_cli.publish.tables.zone_run import tabulate_zones
        from rtgm_cli.publish.tables.zone_steps import Steps

        rounding = None if steps is None else Steps.parse(steps, statistic or "max")
        count, kind = tabulate_zones(result, listed, output, asked, rounding), "zones"
    report_success(f"Wrote {output}: {count:,} {kind}")
