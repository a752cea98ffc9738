"""`rtgm risk`."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from rtgm_cli.cli import options
from rtgm_cli.cli.text.terminal import describe_files, format_table, report_success


@click.command("risk")
@options.config()
@options.output
@click.option(
    "--skip-invalid",
    is_flag=True,
    help="Give no-data where a curve is unusable, and leave out assets that are off the map.",
)
@click.option(
    "--plot", type=options.FILE, help="Draw the vulnerability curves in this PNG, PDF or SVG file."
)
@options.openquake
@options.workers
@options.verbosity
def command(plot: Path | None, **job: Any) -> None:
    """Map damage, collapse and loss for the config's buildings.

    The results go in the folder risk/ of the output directory.

    \b
    Example:
      rtgm risk --config manila-risk.yaml --set assessment.discount_rate=0.05
    """
    from rtgm_cli.risk.sites.run import run_risk

    published = run_risk(*options.load_job(**job), plot=plot)
    report_success(*_summary(published.record), describe_files(published))


def _rate_table(listed: Sequence[Mapping[str, Any]], labels: Mapping[str, str], rate: str) -> str:
    from rtgm_cli.maps.write.summary import describe_flags

    rows = []
    for item in listed:
        names = (item[key] for key in ("building", *labels))
        span = " to ".join(f"{value:.2e}" for value in item[rate] or ()) or "no data"
        flags = item["flags"] | {"no_coefficient": item.get("sites_without_coefficient", 0)}
        rows.append([item["site_class"] or "-", *names, span, describe_flags(flags)])
    header = ["class", "building", *labels.values(), rate.replace("_", " "), "flags"]
    if any("sites_passing" in item for item in listed):
        header.append("sites that pass")
        for row, item in zip(rows, listed, strict=True):
            passing = item.get("sites_passing")
            row.append("-" if passing is None else f"{passing:,} of {item['sites']:,}")
    return format_table(header, rows)


def _summary(record: Mapping[str, Any]) -> Iterator[str]:
    from rtgm_cli.config.buildings import COST_TYPES
    from rtgm_cli.risk.money import spell_amount

    if states := record["damage_states"]:
        yield _rate_table(states, {"imt": "IMT", "damage_state": "state"}, "annual_rate")
    if curves := record["mean_ratios"]:
        yield _rate_table(curves, {"imt": "IMT"}, "annual_loss_ratio")
    if "soil" in record:
        yield record["soil"]
    if (totals := record.get("exposure")) and "buildings" in totals:
        yield f"Buildings: {totals['buildings']:,.0f}. damage.csv has the number in each state."
    elif totals and totals["assets"]:
        yield (
            f"Assets: {totals['assets']:,}, worth {spell_amount(totals['replacement_cost'])}. "
            f"Expected annual loss: {spell_amount(totals['annual_loss'], error=0)}; present value: "
            f"{spell_amount(totals['present_value'], error=0)}."
        )
        parts = ((name, totals.get(f"annual_loss_{name}")) for name in COST_TYPES)
        if named := [f"{name} {spell_amount(loss, error=0)}" for name, loss in parts if loss]:
            yield f"Of that annual loss: {', '.join(named)}."
