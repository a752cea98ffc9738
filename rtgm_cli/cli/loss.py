"""`rtgm loss`."""

from pathlib import Path

import click

from rtgm_cli.cli import options
from rtgm_cli.cli.text.terminal import describe_files, report_success


@click.command("loss")
@options.config()
@options.output
@click.option("--skip-invalid", is_flag=True, help="Leave out assets that are beyond every source.")
@options.openquake
@options.workers
@options.depfile
@options.verbosity
def command(
    config_path: Path,
    overrides: tuple[str, ...],
    output: Path | None,
    skip_invalid: bool,
    openquake: Path | None,
    workers: int | None,
    depfile: Path | None,
) -> None:
    """Simulate what one earthquake could cost a whole region.

    From the config's `sources`, `buildings` and `exposure`, it gives the loss curve, the design
    earthquakes and the assets to retrofit first, in the folder loss/ of the output directory.

    \b
    Example:
      rtgm loss --config manila-loss.yaml --set loss.events=80000
    """
    from rtgm_cli.cli.text.loss import describe_losses
    from rtgm_cli.config.loader import load_config
    from rtgm_cli.parallel import RunOptions
    from rtgm_cli.risk.regional.plan import plan_loss
    from rtgm_cli.risk.regional.run import run_loss

    config = load_config(config_path, overrides, output=output, openquake=openquake)
    plan = plan_loss(config, skip_invalid=skip_invalid)
    result = run_loss(plan, RunOptions(workers=workers), depfile=depfile)
    report_success(*describe_losses(result), describe_files(result.published))
