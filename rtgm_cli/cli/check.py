"""`rtgm check`."""

from typing import Any

import click

from rtgm_cli.cli import options
from rtgm_cli.cli.text.terminal import report


@click.command("check")
@options.config()
@options.skip_invalid
@options.openquake
@options.workers
@options.verbosity
def command(**job: Any) -> None:
    """List every problem in a config and its inputs.

    If there is none, say what `rtgm map` would compute. Any `buildings` and `exposure` are checked
    too. Nothing is written, and the exit code is the one that the run would give. Curves from
    `sources` are checked if they are up to date, but never computed. With `loss`, it also plans
    `rtgm loss`.

    \b
    Example:
      rtgm check --config manila.yaml
    """
    from rtgm_cli.cli.text.check import describe_forecast
    from rtgm_cli.start.check import run_check

    forecasts = run_check(*options.load_job(**job))
    report(*(text for forecast in forecasts for text in describe_forecast(forecast)))
