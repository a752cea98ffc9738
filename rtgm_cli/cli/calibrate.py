"""`rtgm calibrate`."""

import json
from pathlib import Path
from typing import Any

import click

from rtgm_cli.cli import options
from rtgm_cli.cli.text.terminal import describe_files, report, show_verbatim


@click.command("calibrate")
@options.config()
@click.option(
    "--current",
    type=options.FILE,
    help="Today's design values, as a raster or a table. Default: the uniform hazard, `uhgm`.",
)
@click.option(
    "--layer",
    type=click.Choice(["mce_r", "uhgm"]),
    help="What --current holds: mce_r has the direction factor and the cap, and uhgm neither.",
)
@options.units
@options.value_column
@options.site_classes
@options.imts
@options.places
@click.option("--weight", metavar="COLUMN", help="What each place counts for, such as population.")
@click.option("--output", type=options.FOLDER, help="Write the maps and the plot here.")
@options.as_json
@options.skip_invalid
@options.openquake
@options.workers
@options.verbosity
def command(
    current: Path | None,
    layer: str | None,
    units: str | None,
    value_column: str | None,
    site_classes: tuple[str, ...],
    imts: tuple[str, ...],
    places: Path | None,
    weight: str | None,
    output: Path | None,
    as_json: bool,
    **job: Any,
) -> None:
    """Find the collapse risk of today's map, and the target that would keep its mean.

    Means are by area, or over --places. The fragility is that of the config's `target`.

    \b
    Example:
      rtgm calibrate --config manila.yaml --site-class B --output out/calibration
      rtgm calibrate --config rtgm.yaml --current zones.tif --imt PGA \\
        --places towns.csv --weight population
    """
    if weight and not places:
        raise click.UsageError("--weight names a column of --places, so give that too.")
    if not current and (layer or units or value_column):
        raise click.UsageError("--layer, --units and --value-column describe --current. Give it.")

    from rtgm_cli.cli.text.calibrate import describe_calibrations
    from rtgm_cli.editions.choice import Choice
    from rtgm_cli.editions.records.notes import merged_notes, notes_entry
    from rtgm_cli.maps.plan.plan import make_plan
    from rtgm_cli.review.calibrate.run import CalibrationRequest, run_calibration
    from rtgm_cli.review.diff.plain_files import PlainReading
    from rtgm_cli.sources.reuse import with_curves

    config, how = options.load_job(**job)
    request = CalibrationRequest(
        choice=Choice(site_classes=site_classes, imts=imts),
        current=current,
        layer=layer,
        reading=PlainReading(units=units, value_column=value_column),
        places=places,
        weight=weight,
        output=output,
    )
    plan = make_plan(with_curves(config, how, rehearse=make_plan))
    calibrations, published = run_calibration(plan, request, how)
    if as_json:
        slices = [calibration.to_record() for calibration in calibrations]
        notes = notes_entry(merged_notes(plan.notes, [found.of.labels for found in calibrations]))
        record = {"slices": slices} | ({"notes": notes} if notes else {})
        show_verbatim(json.dumps(record, indent=2, allow_nan=False))
    else:
        files = [describe_files(published)] if published else []
        report(*describe_calibrations(calibrations, current), *files)
