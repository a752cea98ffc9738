"""`rtgm sensitivity`."""

from pathlib import Path

import click

from rtgm_cli.cli import options
from rtgm_cli.cli.text.terminal import describe_files, report


@click.command("sensitivity")
@options.config()
@click.option(
    "--vary",
    "variations",
    multiple=True,
    required=True,
    metavar="KEY=A,B",
    help="A setting and the values to try, such as target.beta=0.6,0.8. Repeatable.",
)
@click.option(
    "--output", type=options.FOLDER, help="Write here, in place of output.directory/sensitivity."
)
@options.layers(
    "rtgm and mce_r; with a code, sds and sd1 too; for buildings, rate, scores and loss"
)
@options.formats("netcdf", "geotiff")
@options.skip_invalid
@options.openquake
@options.workers
@options.verbosity
def command(
    config_path: Path,
    overrides: tuple[str, ...],
    variations: tuple[str, ...],
    output: Path | None,
    layers: tuple[str, ...],
    formats: tuple[str, ...],
    skip_invalid: bool,
    openquake: Path | None,
    workers: int | None,
) -> None:
    """Show how the maps move when one setting at a time is changed.

    It prints the ratios to the base case, and writes them as a table, maps and a tornado chart.
    Vary a building to see how its rate of collapse, score, PMF_R and loss move.

    \b
    Example:
      rtgm sensitivity --config manila.yaml --vary target.beta=0.6,0.8 \\
        --vary "target.risk=0.5% in 50 years,2% in 50 years"
      rtgm sensitivity --config manila-risk.yaml \\
        --vary buildings.frame.median=-20%,+20% --vary buildings.frame.beta=0.4,0.7
    """
    from rtgm_cli.cli.text.sensitivity import describe_study
    from rtgm_cli.config.loader import Config, load_config
    from rtgm_cli.parallel import RunOptions
    from rtgm_cli.review.sensitivity.cases import plan_cases
    from rtgm_cli.review.sensitivity.run import run_sensitivity

    def load(*varied: str) -> Config:
        return load_config(config_path, [*overrides, *varied], openquake=openquake)

    how = RunOptions(skip_invalid=skip_invalid, workers=workers)
    base, cases = plan_cases(load, variations, layers, how)
    study, published = run_sensitivity(
        base, cases, how, output=output, layers=layers, formats=formats
    )
    report(*describe_study(study), describe_files(published))
