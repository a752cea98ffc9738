"""`rtgm loss`."""

from pathlib import Path
from typing import Any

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
def command(skip_invalid: bool, depfile: Path | None, **job: Any) -> None:
    """Simulate what one earthquake could cost a whole region.

    From the config's `sources`, `buildings` and `exposure`, it gives the loss curve, the design
    earthquakes and the assets to retrofit first, in the folder loss/ of the output directory.

    \b
    Example:
      rtgm loss --config manila-loss.yaml --set loss.events=80000
    """
    from rtgm_cli.cli.text.loss import describe_losses
    from rtgm_cli.risk.regional.plan import plan_loss
    from rtgm_cli.risk.regional.run import run_loss

    config, how = options.load_job(**job)
    plan = plan_loss(config, skip_invalid=skip_invalid)
    result = run_loss(plan, how, depfile=depfile)
    report_success(*describe_losses(result), describe_files(result.published))
