"""`rtgm plot`."""

from pathlib import Path
from typing import Any

import click

from rtgm_cli.cli import options
from rtgm_cli.cli.text.terminal import report_success


@click.command("plot")
@options.result
@click.option(
    "--output",
    type=click.Path(path_type=Path),
    required=True,
    help="A folder for PNG files, a .pdf for an atlas, or a .png for a single sheet.",
)
@click.option(
    "--format",
    "form",
    type=click.Choice(["png", "pdf", "html"], case_sensitive=False),
    help="html makes the lookup page, in the folder --output. Default: from its extension.",
)
@options.layers()
@options.site_classes
@options.imts
@click.option(
    "--area",
    "areas",
    multiple=True,
    metavar="NAME",
    help="Only the closer sheets of this area, from output.sheets.areas.",
)
@click.option(
    "--boundaries",
    type=options.FILE,
    help="Outlines to draw, in place of the edition's: GeoJSON, GeoPackage, Shapefile or KML.",
)
@options.places
@options.name_column
@options.accept_unused
@options.language()
@options.verbosity
def command(
    result: Path,
    output: Path,
    form: str | None,
    layers: tuple[str, ...],
    site_classes: tuple[str, ...],
    imts: tuple[str, ...],
    areas: tuple[str, ...],
    **furnishings: Any,  # --boundaries, --places and how to read them, for sheets and page alike
) -> None:
    """Draw map sheets, a PDF atlas or the lookup page.

    There is a sheet for each layer, period and site class, and one that compares the classes.
    RESULT.nc is a NetCDF file that rtgm wrote, or its folder. Repeat a filter to take several.

    \b
    Examples:
      rtgm plot out/manila/rtgm.nc --output atlas.pdf --layer mce_r --layer c_r
      rtgm plot out/manila/rtgm.nc --output lookup --format html
    """
    if furnishings["name_column"] and not furnishings["places"]:
        raise click.UsageError("--name-column needs --places.")
    ending = output.suffix.lower().lstrip(".")
    if form and form != ending and (form == "pdf" or ending in ("pdf", "png", "html")):
        raise click.UsageError(f"--format {form} does not go with --output {output}.")
    if form == "html" or (ending in ("html", "htm") and not output.is_dir()):
        if layers or site_classes or imts or areas:
            raise click.UsageError(
                "The lookup page holds everything. Leave out --layer, --site-class, --imt and "
                "--area."
            )
        from rtgm_cli.publish.lookup.run import run_lookup

        page = run_lookup(result, output, **furnishings)
        report_success(f"Wrote the lookup page: open {page}")
        return
    from rtgm_cli.editions.choice import Choice
    from rtgm_cli.publish.sheets.run import run_plot

    choice = Choice(layers=layers, site_classes=site_classes, imts=imts)
    count = run_plot(result, output, choice, areas=areas, **furnishings)
    report_success(f"Wrote {output}: {count} sheet{'' if count == 1 else 's'}")
