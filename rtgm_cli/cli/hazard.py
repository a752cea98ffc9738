"""`rtgm hazard`."""

from pathlib import Path
from typing import Any

import click

from rtgm_cli.cli import options
from rtgm_cli.cli.text.terminal import describe_files, format_table, report_success


@click.command("hazard")
@options.config()
@options.output
@options.openquake
@options.workers
@options.scheduler
@options.depfile
@options.verbosity
def command(depfile: Path | None, **job: Any) -> None:
    """Compute mean hazard curves from seismic sources.

    The config's `sources` names an OpenQuake job or a source model. The curves of every site class
    and period go to hazard/hazard.nc in the output folder, which is an ordinary hazard input.

    \b
    Example:
      rtgm hazard --config sources.yaml --set 'imts=[0.2, 1.0]'
    """
    from rtgm_cli.sources.plan.plan import plan_hazard
    from rtgm_cli.sources.run import run_hazard

    config, how = options.load_job(**job)
    plan = plan_hazard(config)
    published = run_hazard(plan, how, depfile=depfile)
    first, *rows = (
        (label if label == "IMTs" else label.lower(), text) for label, text in plan.extent
    )
    if (worst := published.record.get("sum_check", {}).get("worst_difference")) is not None:
        rows.append(("plain sum", f"the sample differs by up to {worst:.2%} in ground motion"))
    table = format_table(first, rows)
    report_success(table, describe_files(published))
