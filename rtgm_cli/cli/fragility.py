"""`rtgm fragility`."""

import json
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from rtgm_cli.cli import options
from rtgm_cli.cli.text.terminal import show_verbatim

if TYPE_CHECKING:
    from rtgm_cli.core.imt import Imt


def _thresholds(_: click.Context, __: click.Parameter, texts: tuple[str, ...]) -> dict[str, float]:
    from rtgm_cli.files.tables.numbers import find_number

    thresholds = {}
    for text in texts:
        name, _equals, number = (part.strip() for part in text.rpartition("="))
        drift = find_number(number)
        if not name or drift is None or not 0 < drift < math.inf:
            raise click.BadParameter(f"'{text}' is not a name and a drift above 0, like CP=0.04.")
        if name in thresholds:
            raise click.BadParameter(f"'{name}' is given twice.")
        thresholds[name] = drift
    return thresholds


def _imt(text: str) -> "Imt":
    from rtgm_cli.core.imt import Imt

    return Imt.parse(text)


def _percent(_: click.Context, __: click.Parameter, percent: float) -> float:
    if not 50 <= percent < 100:
        raise click.BadParameter(f"{percent:g} is not a percentage from 50 to under 100, like 95.")
    return percent / 100


@click.command("fragility")
@click.argument("file", type=options.FILE)
@click.option(
    "--threshold",
    "thresholds",
    multiple=True,
    metavar="STATE=DRIFT",
    callback=_thresholds,
    help="The drift at which a damage state starts. Repeat it, from lightest to collapse.",
)
@click.option("--imt", type=_imt, metavar="IMT", help="The intensity measure, such as SA(0.61).")
@click.option(
    "--confidence",
    default=95.0,
    metavar="PERCENT",
    callback=_percent,
    help="The level of the confidence intervals. Default: 95.",
)
@click.option("--plot", type=options.FILE, help="Draw the fits in this PNG, PDF or SVG file.")
@options.accept_unused
@options.as_json
@options.verbosity
def command(
    file: Path,
    thresholds: dict[str, float],
    imt: "Imt | None",
    confidence: float,
    plot: Path | None,
    accepted: tuple[str, ...],
    as_json: bool,
) -> None:
    """Fit fragility curves, and a generic β, to analysis results.

    \b
    FILE is a CSV or Excel table, with intensities in g. Its columns tell its kind:
      capacity                 incremental dynamic analysis; may add `censored`
      im, analyses, failures   stripes: how many analyses fail at each intensity
      im, drift                peak drifts, for --threshold; may add `record`, `collapsed`
    Any table may add `building` and `imt`, and the first two kinds `damage_state`.

    \b
    Examples:
      rtgm fragility ida.csv --imt 'SA(0.61)' --plot ida.png
      rtgm fragility cloud.csv --threshold IO=0.01 --threshold CP=0.04
    """
    from rtgm_cli.cli.text.fragility import describe_fits, to_record
    from rtgm_cli.risk.fragility.run import fit_fragility

    buildings = fit_fragility(file, thresholds=thresholds, imt=imt, accepted=accepted)
    if plot:
        from rtgm_cli.risk.building_figures import plot_fragility

        plot_fragility(buildings, plot, confidence=confidence)
    fits = to_record(buildings, confidence)
    # YAML is UTF-8, whatever the code page of a redirected stream.
    text = json.dumps(fits, indent=2) if as_json else describe_fits(fits)
    show_verbatim(text if sys.stdout.isatty() else text.encode())
